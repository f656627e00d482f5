//! How far a result has been printed, for a checkpoint.

use skink_machine::Word;
use skink_machine::image::{Flaw, Loaded, ensure};

use super::Part;
use super::dot::{BYTES_PER_BOX, Dot, OpenBox};
use super::graph::{BYTES_PER_PAIR, Field, Leaf, Reading};
use super::json::Task;
use super::printer::{Printer, Progress, Walk};
use super::writer::{Later, Position};
use crate::runtime::Results;
use crate::runtime::saved::{Restoring, Saving};
use crate::syntax::{Binder, Constructor, Side};

/// The places in these tables are codes of the format, and may never change.
const POSITIONS: [Position; 6] = {
    use Position::*;
    [Whole, PairLeft, PairRight, Inner, TupleRight, Argument]
};
const CONSTRUCTORS: [Constructor; 4] = {
    use Constructor::*;
    [Pair, Tuple, Choice(Side::First), Choice(Side::Second)]
};
const TASKS: [Task; 9] = {
    use {Position::*, Task::*};
    [
        Value(Whole),
        Value(PairLeft),
        Value(PairRight),
        Value(Inner),
        Value(TupleRight),
        Rest,
        Text(r#","2":"#),
        Text("}"),
        Text("}]"),
    ]
};

/// The values whose terms are still to be read, in the order in which they are met.
type Deferred<'d> = std::slice::Iter<'d, Word>;

impl<'a> Printer<'a, '_> {
    pub(in crate::runtime) fn save(&self, results: &Results, saving: &mut Saving) {
        let deferred = &mut results.deferred.as_deref().unwrap_or_default().iter();
        saving.out.flag(matches!(self.progress, Progress::Done));
        match &self.progress {
            Progress::Done => return,
            Progress::Source => {}
            Progress::Shared(reading) => reading.save(deferred, saving),
            Progress::Json(json) => saving.out.list(&json.0, |out, &task| out.choice(&TASKS, task)),
            Progress::Dot(dot) => dot.save(saving),
        }
        self.walk.save(deferred, saving);
    }

    pub(in crate::runtime) fn restore(
        &mut self,
        results: &mut Results,
        restoring: &mut Restoring,
    ) -> Loaded<()> {
        if restoring.input.flag()? {
            self.progress = Progress::Done;
        }
        match &mut self.progress {
            Progress::Done => return Ok(()),
            Progress::Source => {}
            Progress::Shared(reading) => self.walk.kept = reading.restore(results, restoring)?,
            Progress::Json(json) => {
                json.0 =
                    restoring.list(size_of::<Task>(), |it| it.input.choice(&TASKS, "printer"))?
            }
            Progress::Dot(dot) => *dot = Dot::restore(results, restoring)?,
        }
        self.walk.restore(results, restoring)
    }
}

fn save_part(part: &Part, deferred: &mut Deferred, saving: &mut Saving) {
    let mut begin = |code| saving.out.index(code);
    match *part {
        Part::Nil => begin(0),
        Part::Unit => begin(1),
        Part::Bool(value) => begin(2 + usize::from(value)),
        Part::Int(ref value) => {
            begin(4);
            saving.out.integer(value);
        }
        Part::Data(constructor, _) => {
            begin(5);
            saving.out.choice(&CONSTRUCTORS, constructor);
        }
        Part::Lambda(binder) => {
            begin(6 + usize::from(binder.is_strict));
            saving.name(binder.name);
        }
        Part::Variable(name, arguments) => {
            begin(8);
            saving.name(name);
            saving.out.index(arguments);
        }
        // The machine gives a term itself only to a drawing, which keeps no part.
        Part::Deferred | Part::Term(_) => {
            begin(9);
            saving.value(deferred.next().copied().unwrap_or(Word::UNIT));
        }
    }
}

fn restore_part<'a>(results: &mut Results, restoring: &mut Restoring) -> Loaded<Part<'a>> {
    Ok(match restoring.input.index(10, "printer")? {
        0 => Part::Nil,
        1 => Part::Unit,
        code @ (2 | 3) => Part::Bool(code == 3),
        4 => Part::Int(restoring.input.integer()?),
        5 => Part::Data(restoring.input.choice(&CONSTRUCTORS, "printer")?, 0),
        code @ (6 | 7) => {
            Part::Lambda(Binder { is_strict: code == 7, ..Binder::plain(restoring.name()?) })
        }
        8 => Part::Variable(
            restoring.name()?,
            restoring.input.index(results.machine.heap.held().len() + 1, "printer")?,
        ),
        _ => {
            let graph = results.restore_loose(restoring)?;
            results.deferred.as_mut().ok_or(Flaw::Malformed("printer"))?.push(graph);
            Part::Deferred
        }
    })
}

fn save_identity(pair: u64, saving: &mut Saving) {
    saving.value(Word::at_slot(pair as usize));
}

fn restore_identity(results: &mut Results, restoring: &mut Restoring) -> Loaded<u64> {
    let slot = results.restore_loose(restoring)?.slot();
    slot.map(|it| it as u64).ok_or(Flaw::Malformed("printer"))
}

impl Walk<'_, '_> {
    fn save(&self, deferred: &mut Deferred, saving: &mut Saving) {
        saving.list(&self.taken, |saving, part| save_part(part, deferred, saving));
        saving.list(self.binders.sources(), Saving::name);
        let (writer, out) = (&self.writer, &mut *saving.out);
        // What `--take` has used is small, where what it allows may not be.
        out.number(self.layout.take.unwrap_or(u64::MAX) - self.allowance);
        out.number(self.repeats);
        let next = writer.position.map(|position| {
            (Later { position, closers: writer.closers, binders: writer.binders }, 1)
        });
        for values in [&writer.later, next.as_slice()] {
            out.list(values, |out, (later, count)| {
                out.choice(&POSITIONS, later.position);
                [later.closers, later.binders as u64, *count]
                    .into_iter()
                    .for_each(|it| out.number(it));
            });
        }
        out.list(&writer.out.captured, |out, text| out.string(text));
        out.index(writer.out.start);
        out.index(writer.out.sent - writer.out.start);
    }

    fn restore(&mut self, results: &mut Results, restoring: &mut Restoring) -> Loaded<()> {
        self.taken =
            restoring.input.flag()?.then(|| restore_part(results, restoring)).transpose()?;
        restoring.list(super::binders::BYTES_PER_BINDER, |it| {
            it.name().map(|name| _ = self.binders.enter(name))
        })?;
        self.allowance = self.allowance.saturating_sub(restoring.input.counter()?);
        self.repeats = restoring.input.counter()?;
        let mut values = || {
            restoring.list(size_of::<(Later, u64)>(), |Restoring { input, .. }| {
                let (position, closers) = (input.choice(&POSITIONS, "printer")?, input.counter()?);
                let (binders, count) = (input.index(1 << 31, "printer")?, input.counter()?);
                ensure(count > 0, "printer").map(|()| (Later { position, closers, binders }, count))
            })
        };
        let (writer, later, next) = (&mut self.writer, values()?, values()?.pop().map(|it| it.0));
        (writer.later, writer.position) = (later, next.map(|it| it.position));
        (writer.closers, writer.binders) = next.map_or((0, 0), |it| (it.closers, it.binders));
        let input = &mut *restoring.input;
        writer.out.captured = input.flag()?.then(|| input.text()).transpose()?;
        writer.out.start = input.index(usize::MAX / 4, "printer")?;
        writer.out.sent = writer.out.start + input.index(usize::MAX / 4, "printer")?;
        Ok(())
    }
}

impl Reading<'_> {
    /// The fields are written in the order in which they were read, and are read again the same way.
    fn save(&self, deferred: &mut Deferred, saving: &mut Saving) {
        let (graph, mut pairs) = (&self.graph, vec![0; self.nodes.len()]);
        self.nodes.iter().for_each(|(&pair, &node)| pairs[node] = pair);
        let mut unread = vec![None];
        while let Some(edge) = unread.pop().filter(|edge| self.unread.last() != Some(edge)) {
            match edge.map_or(graph.root, |it| graph.fields[it.from][it.side]) {
                Field::Omitted => saving.out.index(1),
                Field::Pair(node) if graph.entries[node] == edge => {
                    saving.out.index(2);
                    saving.out.choice(&CONSTRUCTORS, graph.constructors[node]);
                    save_identity(pairs[node], saving);
                    unread.extend(graph.edges_from(node).rev().map(Some));
                }
                Field::Pair(node) => [3, node].into_iter().for_each(|it| saving.out.index(it)),
                Field::Leaf(leaf) => {
                    saving
                        .out
                        .index(4 + usize::from(matches!(graph.leaves[leaf], Leaf::Normal(_))));
                    match &graph.leaves[leaf] {
                        Leaf::Part(part) => save_part(part, deferred, saving),
                        Leaf::Deferred(_) => save_part(&Part::Deferred, deferred, saving),
                        Leaf::Normal(text) => saving.out.string(text),
                    }
                }
            }
        }
        saving.out.index(0);
        saving.out.flag(self.is_enclosed);
    }

    /// Gives an estimate of the memory that it takes.
    fn restore(&mut self, results: &mut Results, restoring: &mut Restoring) -> Loaded<usize> {
        while let code @ 1.. = restoring.input.index(6, "printer")? {
            ensure(!self.unread.is_empty(), "printer")?;
            let field = match code {
                1 => Field::Omitted,
                2 => {
                    restoring.input.afford(1, BYTES_PER_PAIR)?;
                    let constructor = restoring.input.choice(&CONSTRUCTORS, "printer")?;
                    let pair = restore_identity(results, restoring)?;
                    ensure(!self.nodes.contains_key(&pair), "printer")?;
                    self.add_pair(constructor, pair)
                }
                3 => Field::Pair(restoring.input.index(self.graph.fields.len(), "printer")?),
                4 => {
                    let part = restore_part(results, restoring)?;
                    ensure(part.fields() == 0 && !matches!(part, Part::Lambda(_)), "printer")?;
                    let leaf = self.leaf_of(part);
                    self.add_leaf(leaf)
                }
                _ => self.add_leaf(Leaf::Normal(restoring.input.text()?)),
            };
            self.advance(field);
        }
        self.is_enclosed = restoring.input.flag()?;
        Ok(self.nodes.len() * BYTES_PER_PAIR)
    }
}

impl Dot {
    fn save(&self, saving: &mut Saving) {
        saving.out.index(self.count);
        let mut numbers: Vec<_> =
            self.numbers.iter().map(|(&pair, &number)| (number, pair)).collect();
        numbers.sort_unstable();
        saving.list(numbers, |saving, (number, pair)| {
            save_identity(pair, saving);
            saving.out.index(number);
        });
        saving.out.list(&self.open, |out, open| {
            out.index(open.number);
            out.list(&open.cells, |out, cell| out.string(cell));
            out.string(&open.arrows);
            out.list(&open.fields, |out, &position| out.choice(&POSITIONS, position));
            out.index(open.binders);
        });
    }

    fn restore(results: &mut Results, restoring: &mut Restoring) -> Loaded<Self> {
        let count = restoring.input.index(usize::MAX / 4, "printer")?;
        let mut numbers = hashbrown::HashMap::new();
        restoring.list(BYTES_PER_BOX, |it| {
            numbers.insert(restore_identity(results, it)?, it.input.index(count, "printer")?);
            Ok(())
        })?;
        let open = restoring.list(size_of::<OpenBox>(), |Restoring { input, .. }| {
            Ok(OpenBox {
                number: input.index(count, "printer")?,
                cells: input.list(|it| it.text())?,
                arrows: input.text()?,
                fields: input.list(|it| it.choice(&POSITIONS, "printer"))?,
                binders: input.index(1 << 31, "printer")?,
            })
        })?;
        Ok(Self { open, numbers, count })
    }
}
