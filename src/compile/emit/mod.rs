//! The intermediate form to bytecode. It chooses instructions and registers, and optimises nothing.

mod body;
mod chains;
mod closures;
mod statements;

use hashbrown::HashMap;
use skink_machine::bytecode::{Assembly, Procedure, Rejected};
use skink_machine::{Definition, Header, Machine, Node, Tag, Word};

use super::optimize::form::{Atom, Function, Variable};
use super::optimize::{Defined, Occurrences, Program};
use super::sources::{Description, Sources};

/// The procedure of each definition that is a function, and how many arguments it takes.
pub(super) type Entries = HashMap<Definition, (Procedure, usize)>;

struct Emitter<'e, 'a> {
    sources: &'e mut Sources<'a>,
    entries: &'e Entries,
    optimizer: &'e Program<'a>,
    /// A ledger has a line for each node, so a run that keeps one has no rows, unless it is only timed.
    has_rows: bool,
    first: Procedure,
    assemblies: Vec<Assembly>,
    descriptions: Vec<Description<'a>>,
    /// The rest is about the definition at hand.
    occurrences: Occurrences,
    /// The same as `entries`, for local closures.
    closures: HashMap<Variable, (Procedure, usize)>,
    /// For each ghost, the variables and definitions that it is made of.
    leaves: HashMap<Variable, Vec<Atom>>,
    /// How many more captures and leaves there may be. Nested closures can make them quadratic.
    effort: usize,
}

/// Installs the code of optimised definitions and gives each its graph, or else installs nothing.
pub(super) fn emit<'a>(
    definitions: &[Definition],
    optimizer: &Program<'a>,
    entries: &mut Entries,
    machine: &mut Machine,
    sources: &mut Sources<'a>,
) -> Result<(), Rejected> {
    let first = machine.program.code().next_procedure();
    let code: Vec<_> =
        definitions.iter().filter_map(|&it| Some((it, optimizer.code(it)?))).collect();
    let procedures = || code.iter().zip((first.0..).map(Procedure));
    let functions = procedures().filter(|((_, function), _)| !function.is_thunk());
    entries.extend(
        functions.map(|((it, function), procedure)| (*it, (procedure, function.parameters.len()))),
    );

    let (assemblies, descriptions, occurrences, closures, leaves) = Default::default();
    let mut emitter = Emitter {
        sources,
        entries,
        optimizer,
        has_rows: machine.heap.ledger().is_none()
            || machine.heap.has_ledger_for(skink_machine::Purpose::Time),
        first,
        assemblies,
        descriptions,
        occurrences,
        closures,
        leaves,
        effort: 0,
    };
    code.iter().for_each(|_| _ = emitter.reserve());
    procedures().try_for_each(|(&(definition, function), procedure)| {
        emitter.definition(definition, function, procedure)
    })?;
    let Emitter { assemblies, descriptions, .. } = emitter;
    machine.program.install(assemblies)?;
    sources.describe(first, descriptions);

    for (&(definition, function), procedure) in procedures() {
        let header = header_of(function, procedure);
        let graph = machine.heap.add(Node::new(header, Word::UNIT, Word::UNIT), function.site);
        machine.program.define(definition, graph);
    }
    for &definition in definitions {
        match optimizer.definitions.get(&definition) {
            Some(&Defined::Alias(Atom::Constant(word))) => machine.program.define(definition, word),
            Some(&Defined::Alias(Atom::Global(other))) => {
                machine.program.define(definition, machine.program.definition(other))
            }
            _ => {}
        }
    }
    Ok(())
}

fn header_of(function: &Function, procedure: Procedure) -> Header {
    Header::with_code(if function.is_thunk() { Tag::Thunk } else { Tag::Closure }, procedure)
}

impl<'a> Emitter<'_, 'a> {
    /// Whether a function that is given too many arguments runs a variant that takes them all.
    fn has_variants(&self) -> bool {
        self.optimizer.settings.is_pure
    }

    /// The number of a procedure whose code is yet to come.
    fn reserve(&mut self) -> Procedure {
        self.assemblies.push(Assembly::default());
        self.descriptions.push(Description::default());
        Procedure(self.first.0 + self.assemblies.len() as u32 - 1)
    }

    fn definition(
        &mut self,
        definition: Definition,
        stored: &Function<'a>,
        procedure: Procedure,
    ) -> Result<(), Rejected> {
        let function;
        (function, self.occurrences) = self.optimizer.finish(definition, stored);
        self.closures.clear();
        self.leaves.clear();
        self.effort = 1_000_000 + 100 * function.body.size_up_to(usize::MAX);
        self.procedure(procedure, &function, None)?;
        // Code that is loaded later may inline this function, and will then need all that it names.
        let named = stored.body.atoms().chain(stored.described_within()).filter_map(Atom::global);
        // It may also know the function by this definition, when only an alias has kept it.
        let named = named.chain([definition]);
        let index = procedure.index() - self.first.index();
        self.assemblies[index].mentions.extend(named.filter(|_| !stored.is_thunk()));
        self.descriptions[index].definition = Some(definition);
        Ok(())
    }
}
