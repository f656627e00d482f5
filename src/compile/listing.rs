//! A compiled program as text, for `skink compile`.

use std::fmt::Write;

use hashbrown::HashMap;
use skink_machine::bytecode::Procedure;
use skink_machine::{Definition, Machine, Tag, Word};

use super::optimize::print;
use super::{Compiler, Sources};

/// Which form of optimised code a listing shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Optimized,
    Bytecode,
}

impl Compiler<'_> {
    /// One equation for each definition that is a graph, then the program's term, then any code.
    ///
    /// A lambda's node shows as `{n| term}`, where `n` counts its captures and its parameters.
    pub fn listing(&self, machine: &Machine, main: Word, stage: Stage) -> String {
        let (names, text) = Default::default();
        let mut lister = Lister { machine, sources: self.sources(), names, text };
        let is_graph = |&graph: &Word| procedure_of(machine, graph).is_none();
        let named = lister.name_definitions(main);
        // A program that is just one of its definitions has that one's equation, and then its own.
        let is_alias = lister.names.get(&main).is_some_and(|name| name != "main");
        for graph in named.iter().copied().filter(|it| is_graph(it) && (*it != main || is_alias)) {
            lister.text += &format!("{} = ", lister.names[&graph]);
            lister.term(graph, true);
            lister.text.push('\n');
        }
        if is_graph(&main) {
            lister.text += if named.is_empty() { "" } else { "main = " };
            lister.term(main, !is_alias);
            lister.text.push('\n');
        }
        let name = |definition| lister.definition_name(definition);
        let code = named.iter().filter_map(|&graph| {
            let procedure = procedure_of(machine, graph)?;
            let (optimizer, definition) =
                (self.optimizer.as_ref()?, self.sources().description(procedure).definition?);
            Some(match stage {
                Stage::Optimized => print(
                    definition,
                    &optimizer.finish(definition, optimizer.code(definition)?).0,
                    self.sources(),
                    &name,
                ),
                Stage::Bytecode => lister.bytecode(procedure),
            })
        });
        let parts = std::iter::once(lister.text.clone()).filter(|it| !it.is_empty()).chain(code);
        parts.collect::<Vec<_>>().join("\n").trim_end().into()
    }
}

fn procedure_of(machine: &Machine, graph: Word) -> Option<Procedure> {
    Procedure::of(&machine.heap.node(graph)?)
}

struct Lister<'l, 'a> {
    machine: &'l Machine,
    sources: &'l Sources<'a>,
    names: HashMap<Word, String>,
    text: String,
}

enum Piece {
    Text(&'static str),
    Function(Word),
    Argument(Word),
}

impl Lister<'_, '_> {
    /// Gives each definition's node a name of its own.
    fn name_definitions(&mut self, main: Word) -> Vec<Word> {
        let mut uses: HashMap<String, u32> = [("main".to_owned(), 1)].into();
        let mut named = Vec::new();
        for definition in self.sources.definitions() {
            let graph = self.machine.heap.resolve(self.machine.program.definition(definition));
            let is_compound = self.machine.heap.node(graph).is_some_and(|node| !node.is(Tag::Big));
            if is_compound && !self.names.contains_key(&graph) {
                let own = self.sources.definition_name(definition);
                if own.is_none() && graph == main {
                    self.names.insert(graph, "main".into());
                    named.push(graph);
                    continue;
                }
                let name = own.unwrap_or_else(|| self.made_up_name(definition, graph));
                let count = uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
                self.names.insert(graph, if *count > 1 { format!("{name}/{count}") } else { name });
                named.push(graph);
            }
        }
        named
    }

    fn term(&mut self, graph: Word, mut is_own_equation: bool) {
        let mut pending = vec![Piece::Function(graph)];
        while let Some(piece) = pending.pop() {
            let graph = match piece {
                Piece::Text(text) => {
                    self.text += text;
                    continue;
                }
                Piece::Function(graph) | Piece::Argument(graph) => self.machine.heap.resolve(graph),
            };
            let name = self.names.get(&graph).filter(|_| !is_own_equation);
            is_own_equation = false;
            match (name, self.machine.heap.node(graph)) {
                (Some(name), _) => self.text += name,
                (_, Some(node)) if node.is(Tag::App) || node.is(Tag::Partial) => {
                    if let Piece::Argument(_) = piece {
                        self.text.push('(');
                        pending.push(Piece::Text(")"));
                    }
                    let (function, argument) = (node.left(), node.right());
                    pending.extend([
                        Piece::Argument(argument),
                        Piece::Text(" "),
                        Piece::Function(function),
                    ]);
                }
                (_, Some(node)) if let Some(it) = self.machine.program.signature_of(&node) => {
                    _ = write!(self.text, "{{{}| ", it.arity);
                    pending.extend([Piece::Text("}"), Piece::Function(node.left())]);
                }
                _ => self.text += &self.leaf(graph),
            }
        }
    }

    /// A worker is named after its original, and a lifted function after the one that it was in.
    fn made_up_name(&self, definition: Definition, graph: Word) -> String {
        let Some(procedure) = procedure_of(self.machine, graph) else { return "fix".into() };
        let owner = self.sources.owner_name(self.sources.description(procedure).site);
        let kind =
            if self.sources.derived_from.contains_key(&definition) { "worker" } else { "lifted" };
        format!("{owner}.{kind}")
    }

    fn leaf(&self, graph: Word) -> String {
        (self.names.get(&graph).cloned())
            .or_else(|| graph.as_atom().map(|atom| self.machine.program.atom_name(atom)))
            .or_else(|| self.machine.heap.as_integer(graph).map(|value| value.to_string()))
            .unwrap_or_default()
    }

    fn definition_name(&self, definition: Definition) -> String {
        self.leaf(self.machine.heap.resolve(self.machine.program.definition(definition)))
    }

    /// A definition's procedure, and those of the closures and thunks inside it.
    fn bytecode(&self, procedure: Procedure) -> String {
        let definition = |procedure| self.sources.description(procedure).definition;
        let name = |it: Procedure| {
            definition(it).map_or_else(|| format!("#{}", it.0), |it| self.definition_name(it))
        };
        let (mut text, mut listed, mut next) = (String::new(), vec![procedure], 0);
        let mut seen = hashbrown::HashSet::new();
        while let Some(&procedure) = listed.get(next) {
            _ = writeln!(text, "{}:", name(procedure));
            for address in self.machine.program.code().addresses(procedure).skip(1) {
                let instruction = self.machine.program.code().instructions()[address];
                _ = writeln!(
                    text,
                    "{address:6}  {}",
                    instruction.describe(&name, &|it| self.definition_name(it))
                );
                listed.extend(
                    instruction
                        .procedure()
                        .filter(|&it| definition(it).is_none() && seen.insert(it)),
                );
            }
            next += 1;
        }
        text
    }
}
