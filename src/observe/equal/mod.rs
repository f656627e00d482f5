//! Compares the results of two programs, evaluating both only as far as their first difference.
//!
//! Two nodes of data are taken to be equal from the moment that they are met, as in Hopcroft and Karp's
//! test for automata. So shared and cyclic data take time in proportion to their graphs.

mod path;

use hashbrown::HashMap;
use skink_machine::clock::Instant;

use self::path::{Mark, Path, Step};
use crate::api::{Checked, Options};
use crate::diagnostic::{Diagnostic, ErrorKind, Result, shorten};
use crate::runtime::fault::FOUND_CHARS;
use crate::runtime::limits::Excused;
use crate::runtime::output::{Part, Pending};
use crate::syntax::{
    Constructor, Language, Name, Store, Unary, alpha_equivalent, describe_integer, integer_bytes,
};

/// The most calls of a numeral that one side goes past before the other follows.
const LONGEST_SKIP: u64 = 4096;
/// An estimate of the memory that remembering a node takes.
const BYTES_PER_NODE: usize = 64;

pub(crate) enum Verdict {
    Equal,
    /// Where and how, in words.
    Differs(String),
    FirstFailed(Box<Diagnostic>),
    /// The first has a value, but a function in it that had to be normalised could not be.
    NoNormalForm(Box<Diagnostic>),
    OtherFailed(Box<Diagnostic>),
}

/// Both programs must be in one store. Each has its own limits, and a clock that stops while the other runs.
pub(crate) fn compare<'a>(programs: [(&Checked<'a>, &Options); 2], eta: bool) -> Verdict {
    let clocks = [(); 2].map(|()| Excused::default());
    let [(first, options), (other, _)] = programs;
    let timed =
        |side: usize| Options { excused: clocks[side].clone(), ..programs[side].1.starting_now() };
    let (mut blame, mut difference) = (Blame::default(), None);
    let outcome = first.lend_result(&timed(0), &mut |mine| {
        let began = Instant::now();
        blame.side = 1;
        other.lend_result(&timed(1), &mut |theirs| {
            clocks[0].set(began.elapsed());
            let (path, tasks, variables, classes) = Default::default();
            let (store, languages) = (first.store(), [first.language, other.language]);
            let (is_normal, allowance) = (
                options.is_normal(first.language) || other.language.is_pure(),
                options.take.unwrap_or(u64::MAX),
            );
            let sides: [&mut dyn Pending<'a>; 2] = [&mut *mine, &mut *theirs];
            let (blame, clocks) = (&mut blame, &clocks);
            let walk = Walk {
                sides,
                store,
                languages,
                clocks,
                blame,
                eta,
                is_normal,
                allowance,
                path,
                tasks,
                variables,
                classes,
            };
            walk.run().map(|found| difference = found)
        })
    });
    match outcome {
        Ok(()) => difference.map_or(Verdict::Equal, Verdict::Differs),
        Err(error) if blame.side == 1 => Verdict::OtherFailed(error),
        Err(error) if blame.is_in_function && error.kind != ErrorKind::Interrupted => {
            Verdict::NoNormalForm(error)
        }
        Err(error) => Verdict::FirstFailed(error),
    }
}

/// What is being evaluated, in case it fails.
#[derive(Default)]
struct Blame {
    side: usize,
    /// Whether it is the body of a function that a run would only have printed.
    is_in_function: bool,
}

/// Two values that are still to be compared.
#[derive(Clone, Copy, Default)]
struct Task {
    from: Mark,
    step: Option<Step>,
    /// How many lambdas they are under.
    depth: usize,
    /// For η: the variable that stands for a side's value, which that side does not hold.
    given: [Option<Name>; 2],
}

/// A node of data: its side, and its number there.
type Node = (usize, u64);

struct Walk<'w, 'a> {
    sides: [&'w mut dyn Pending<'a>; 2],
    store: &'a Store<'a>,
    languages: [Language; 2],
    clocks: &'w [Excused; 2],
    blame: &'w mut Blame,
    eta: bool,
    is_normal: bool,
    /// How many more pairs and applications `--take` lets it compare.
    allowance: u64,
    path: Path,
    /// The next last.
    tasks: Vec<Task>,
    /// The variable of the lambdas at each depth.
    variables: Vec<Name>,
    /// Union-find: each node's parent among those that are taken to be equal to it.
    classes: HashMap<Node, Node>,
}

impl<'a> Walk<'_, 'a> {
    fn run(mut self) -> Result<Option<String>> {
        self.sides.iter_mut().for_each(|side| side.keep_identities());
        self.tasks.push(Task::default());
        let mut afforded = 0;
        while let Some(task) = self.tasks.pop().filter(|_| self.allowance > 0) {
            self.path.go_back_to(task.from);
            task.step.inspect(|&step| self.path.go(step, 1));
            if let Some([expected, found]) = self.compare(task)? {
                let place = self.path.describe(self.languages[0]);
                return Ok(Some(format!(
                    "at {place}: {}, not {}",
                    self.describe(&found, 1),
                    self.describe(&expected, 0)
                )));
            }
            let bytes = self.path.bytes()
                + size_of_val(&self.tasks[..])
                + BYTES_PER_NODE * (self.classes.len() + self.variables.len());
            if bytes > afforded {
                afforded = bytes + (bytes / 8).max(64 << 10);
                self.on(1, |side| side.afford(bytes))?;
            }
        }
        Ok(None)
    }

    /// Compares the outermost layers, and adds tasks for what is inside. Gives the parts if they differ.
    fn compare(&mut self, mut task: Task) -> Result<Option<[Part<'a>; 2]>> {
        self.blame.is_in_function = !self.is_normal && task.depth > 0;
        if !self.is_normal
            && task.depth == 0
            && let [Some(mine), Some(theirs)] =
                [self.on(0, |it| it.peek_function())?, self.on(1, |it| it.peek_function())?]
            && alpha_equivalent(mine, theirs)
        {
            self.sides.iter_mut().for_each(|side| side.skip());
            return Ok(None);
        }
        let mut parts = [self.next(0, task)?, self.next(1, task)?];
        // With η, a lambda is compared with a variable's call by giving that the lambda's variable too.
        let (mut added, mut expanded) = (Vec::new(), 0);
        while self.eta
            && let Some(side) = (0..2).find(|&it| {
                matches!((&parts[it], &parts[1 - it]), (Part::Lambda(_), Part::Variable(..)))
            })
        {
            added.push(self.variables[task.depth]);
            (task.depth, task.given, expanded) = (task.depth + 1, [None; 2], 1 - side);
            self.path.go(Step::Body, 1);
            parts[side] = self.next(side, task)?;
        }
        let inner = Task { from: self.path.mark(), depth: task.depth, ..Task::default() };
        match parts {
            [Part::Int(ref a), Part::Int(ref b)] if a == b => {}
            [Part::Bool(a), Part::Bool(b)] if a == b => {}
            [Part::Nil, Part::Nil] | [Part::Unit, Part::Unit] => {}
            [Part::Lambda(_), Part::Lambda(_)] => {
                self.tasks.push(Task { step: Some(Step::Body), depth: task.depth + 1, ..inner })
            }
            [Part::Data(constructor, mine), Part::Data(other, theirs)] if constructor == other => {
                if self.unite((0, mine), (1, theirs)) {
                    let field =
                        |index| Task { step: Some(Step::Field(constructor, index)), ..inner };
                    self.tasks.extend((0..constructor.arity()).rev().map(field));
                } else {
                    self.sides.iter_mut().for_each(|side| parts[0].skip_fields(*side));
                }
            }
            [Part::Variable(name, _), Part::Variable(other, _)]
                if name == other
                    && parts[expanded].fields() + added.len() == parts[1 - expanded].fields() =>
            {
                let (held, count) = (parts[expanded].fields(), parts[1 - expanded].fields());
                if (held, count) == (1, 1) {
                    return self.calls(name, inner);
                }
                self.tasks.extend((0..count).rev().map(|index| {
                    let mut given = [None; 2];
                    given[expanded] = index.checked_sub(held).map(|it| added[it]);
                    Task { step: Some(Step::Argument(index)), given, ..inner }
                }));
            }
            _ => return Ok(Some(parts)),
        }
        // As in printing, the last pair still has its element.
        self.allowance -=
            u64::from(matches!(task.step, Some(Step::Field(_, 0) | Step::Argument(_))));
        Ok(None)
    }

    /// Goes on with the argument of `f _`. The longer a run of such calls has been, the further it skips.
    fn calls(&mut self, function: Name, inner: Task) -> Result<Option<[Part<'a>; 2]>> {
        let most = (inner.from.last_run / 8).min(LONGEST_SKIP).min(self.allowance - 1);
        // With η, a lambda on one side may yet equal a call on the other.
        let most = if self.eta { 0 } else { most };
        let mine = if most > 0 { self.on(0, |side| side.skip_calls(function, most))? } else { 0 };
        let theirs = if mine > 0 { self.on(1, |side| side.skip_calls(function, mine))? } else { 0 };
        self.path.go(Step::Argument(0), theirs + 1);
        self.allowance -= theirs + 1;
        if theirs < mine {
            return Ok(Some([Part::Variable(function, 1), self.next(1, inner)?]));
        }
        self.tasks.push(Task { from: self.path.mark(), ..inner });
        Ok(None)
    }

    fn next(&mut self, side: usize, task: Task) -> Result<Part<'a>> {
        if self.variables.len() == task.depth {
            self.variables.push(self.store.twin(self.store.name(&format!("x{}", task.depth + 1))));
        }
        let variable = self.variables[task.depth];
        match task.given[side] {
            Some(name) => Ok(Part::Variable(name, 0)),
            None => self.on(side, |side| side.normalize(&mut |_| variable)),
        }
    }

    /// Has one side do some work, which the other's clock does not count.
    fn on<T>(
        &mut self,
        side: usize,
        work: impl FnOnce(&mut dyn Pending<'a>) -> Result<T>,
    ) -> Result<T> {
        self.blame.side = side;
        let (began, other) = (Instant::now(), &self.clocks[1 - side]);
        let result = work(self.sides[side]);
        other.set(other.get() + began.elapsed());
        result
    }

    /// Whether two nodes were not yet known to be equal.
    fn unite(&mut self, mine: Node, theirs: Node) -> bool {
        let [mine, theirs] = [mine, theirs].map(|mut node| {
            while let Some(&parent) = self.classes.get(&node) {
                let grandparent = self.classes.get(&parent).copied().unwrap_or(parent);
                self.classes.insert(node, grandparent);
                node = grandparent;
            }
            node
        });
        mine != theirs && self.classes.insert(mine, theirs).is_none()
    }

    fn describe(&self, part: &Part, side: usize) -> String {
        let language = self.languages[side];
        let text = match *part {
            Part::Int(ref value) if integer_bytes(value) > 1000 => return describe_integer(value),
            Part::Int(ref value) => value.to_string(),
            Part::Bool(value) => value.to_string(),
            Part::Nil => language.notation().nil.into(),
            Part::Unit => "()".into(),
            Part::Data(Constructor::Pair, _) => language.notation().pair.join("…"),
            Part::Data(Constructor::Tuple, _) => "(…, …)".into(),
            Part::Data(Constructor::Choice(side), _) => {
                format!("{}…", Unary::Choose(side).prefix(language))
            }
            Part::Variable(name, count) => {
                self.store.spelling(name) + &" …".repeat(count.min(FOUND_CHARS))
            }
            Part::Lambda(_) | Part::Term(_) | Part::Deferred => return "a function".into(),
        };
        format!("`{}`", shorten(&text, FOUND_CHARS))
    }
}
