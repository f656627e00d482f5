//! What each function and thunk prints as: its template, and where the values for that are.

use std::rc::Rc;

use hashbrown::HashMap;
use lasso::Key;
use skink_machine::bytecode::Procedure;
use skink_machine::image::{Encoder, Loaded, Saver, ensure};
use skink_machine::{LambdaId, Machine};

use super::Restoring;
use super::terms::TermWriter;
use crate::compile::{Atom, Code, Description, Ghost, Meaning, Sources, Template, Variable};
use crate::runtime::template::source_of;
use crate::syntax::{Store, Term, descend};

/// An estimate of the memory that a template, a ghost or a capture takes.
const BYTES_EACH: usize = 128;

/// The pure λ-calculus prints no function as its source, and needs only the binders.
pub(super) fn save<'s: 'a, 'a>(
    saver: &mut Saver,
    sources: &Sources<'s>,
    scratch: &'a Store<'a>,
    terms: &mut TermWriter,
    is_pure: bool,
) -> Encoder<'static> {
    let bare = |term| {
        let (captures, is_delay, has_hidden_parts, meanings) = Default::default();
        Rc::new(Template { term, captures, is_delay, has_hidden_parts, meanings })
    };
    let (mut lambdas, mut out) = (saver.lambdas().to_vec(), Encoder::default());
    while let Some(code) =
        lambdas.pop().map(Code::Lambda).or_else(|| saver.next_procedure().map(Code::Procedure))
    {
        let template = match code {
            // A variant, which the machine has made by itself, is never in a closure.
            Code::Procedure(it) if !sources.is_described(it) => None,
            _ if is_pure => source_of(code, sources).map(bare),
            _ => Template::of(code, sources, scratch),
        };
        let Some(template) = template else { continue };
        match code {
            Code::Lambda(id) => [1, id.0 as usize],
            Code::Procedure(it) => [2, saver.procedure(it)],
        }
        .into_iter()
        .for_each(|it| out.index(it));
        out.index(terms.add(template.term));
        out.flag(template.is_delay);
        out.index(template.captures);
        let mut meanings: Vec<_> = template.meanings.iter().collect();
        meanings.sort_unstable_by_key(|it| it.0);
        out.list(meanings, |out, (name, &meaning)| {
            out.index(name.into_usize());
            write_meaning(saver, out, meaning);
        });
        if let Code::Procedure(procedure) = code {
            write_blanks(
                saver,
                sources,
                sources.description(procedure),
                template.captures,
                &mut out,
            );
        }
    }
    out.index(0);
    out
}

fn write_meaning(saver: &mut Saver, out: &mut Encoder, meaning: Meaning) {
    match meaning {
        Meaning::Unbound => out.index(0),
        Meaning::Capture(index) => [1, index].into_iter().for_each(|it| out.index(it)),
        Meaning::Definition(it) => {
            [2, saver.definition(it)].into_iter().for_each(|it| out.index(it))
        }
        Meaning::Graph(word) => {
            out.index(3);
            saver.constant(out, word);
        }
    }
}

/// The values at hand are numbered: the captures, the node itself, and then each ghost after its parts.
struct Numbers<'n, 's> {
    sources: &'n Sources<'s>,
    known: HashMap<Variable, usize>,
    first_ghost: usize,
    ghosts: Vec<(&'n Ghost, Vec<Meaning>)>,
}

impl Numbers<'_, '_> {
    fn meaning(&mut self, atom: Atom) -> Meaning {
        match atom {
            Atom::Constant(word) => Meaning::Graph(word),
            Atom::Global(definition) => Meaning::Definition(definition),
            Atom::Variable(it) if let Some(&number) = self.known.get(&it) => {
                Meaning::Capture(number)
            }
            Atom::Variable(variable) => {
                let ghost = &self.sources.ghosts[&variable];
                let fields = ghost.fields.iter().map(|&it| descend(|| self.meaning(it))).collect();
                self.known.insert(variable, self.first_ghost + self.ghosts.len());
                self.ghosts.push((ghost, fields));
                self.meaning(atom)
            }
        }
    }
}

fn write_blanks(
    saver: &mut Saver,
    sources: &Sources,
    description: &Description,
    count: usize,
    out: &mut Encoder,
) {
    let captures = description.captures.len();
    let known = description.captures.iter().copied().chain(description.itself).zip(0..).collect();
    let mut numbers = Numbers { sources, known, first_ghost: captures + 1, ghosts: Vec::new() };
    let blanks: Vec<_> = description.blanks().take(count).map(|it| numbers.meaning(it)).collect();
    out.index(captures);
    out.list(numbers.ghosts, |out, (ghost, fields)| {
        saver.kind(out, ghost.header);
        out.list(fields, |out, field| write_meaning(saver, out, field));
    });
    blanks.into_iter().for_each(|blank| write_meaning(saver, out, blank));
}

pub(super) fn restore<'a>(
    restoring: &mut Restoring,
    machine: &mut Machine,
    sources: &mut Sources<'a>,
    terms: &[&'a Term<'a>],
) -> Loaded<()> {
    let ((first, count), lambdas) = (restoring.loader.procedures(), machine.program.next_lambda());
    let (mut templates, mut variables) = (HashMap::new(), 0..);
    let mut descriptions: Vec<_> =
        std::iter::repeat_with(Description::default).take(count).collect();
    loop {
        let input = &mut *restoring.input;
        let code = match input.index(3, "template")? {
            0 => break,
            1 => Code::Lambda(LambdaId(input.index(lambdas.0 as usize, "template")? as u32)),
            _ => Code::Procedure(Procedure(first.0 + input.index(count, "template")? as u32)),
        };
        let (term, is_delay) = (terms[input.index(terms.len(), "term")?], input.flag()?);
        let captures = input.count(size_of::<Atom>())?;
        input.afford_table(1, BYTES_EACH)?;
        let meanings = (0..input.count(BYTES_EACH / 2)?)
            .map(|_| Ok((restoring.name()?, read_meaning(restoring, machine, captures)?)));
        let meanings = meanings.collect::<Loaded<_>>()?;
        let template = Template { term, captures, is_delay, has_hidden_parts: false, meanings };
        ensure(templates.insert(code, Rc::new(template)).is_none(), "template")?;
        if let Code::Procedure(procedure) = code {
            descriptions[procedure.index() - first.index()] =
                read_blanks(restoring, machine, sources, captures, &mut variables)?;
        }
    }
    sources.describe(first, descriptions);
    sources.restored_templates = Some(templates);
    Ok(())
}

/// There are so many values at hand.
fn read_meaning(restoring: &mut Restoring, machine: &mut Machine, count: usize) -> Loaded<Meaning> {
    let Restoring { input, loader, .. } = restoring;
    Ok(match input.index(4, "template")? {
        0 => Meaning::Unbound,
        1 => Meaning::Capture(input.index(count, "template")?),
        2 => Meaning::Definition(loader.definition(input)?),
        _ => Meaning::Graph(loader.constant(&mut machine.program, input)?),
    })
}

fn read_blanks<'a>(
    restoring: &mut Restoring,
    machine: &mut Machine,
    sources: &mut Sources,
    count: usize,
    numbers: &mut std::ops::RangeFrom<u32>,
) -> Loaded<Description<'a>> {
    let mut variables = numbers.map(|number| Variable { number, source: None, is_value: false });
    let captures = restoring.input.count(BYTES_EACH / 2)?;
    let mut known: Vec<_> = variables.by_ref().take(captures + 1).collect();
    let mut atoms = |restoring: &mut Restoring, count, known: &[Variable]| -> Loaded<Vec<_>> {
        let atom = |_| match read_meaning(restoring, machine, known.len())? {
            Meaning::Capture(number) => Ok(Atom::Variable(known[number])),
            Meaning::Definition(definition) => Ok(Atom::Global(definition)),
            Meaning::Graph(word) => Ok(Atom::Constant(word)),
            Meaning::Unbound => Err(skink_machine::image::Flaw::Malformed("template")),
        };
        (0..count).map(atom).collect()
    };
    for variable in variables.take(restoring.input.count(BYTES_EACH)?) {
        let header = restoring.loader.header(restoring.input)?;
        let count = restoring.input.count(2 * size_of::<Atom>())?;
        sources.ghosts.insert(variable, Ghost { header, fields: atoms(restoring, count, &known)? });
        known.push(variable);
    }
    let (restored_blanks, itself) = (atoms(restoring, count, &known)?, Some(known[captures]));
    known.truncate(captures);
    Ok(Description { captures: known, itself, restored_blanks, ..Description::default() })
}
