//! Takes a program's output apart, and writes each element as soon as it is known.

use std::rc::Rc;

use skink_machine::image::Loaded;
use skink_machine::{Site, Tag, Word};

use super::{Encoding, Io, Pipes, Shape, Stream};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::runtime::Results;
use crate::runtime::saved::{Restoring, Saving};
use crate::runtime::template::awaited_lambda;
use crate::runtime::variables::{as_variable, variable};
use crate::syntax::Name;

/// What the next value is taken for. Its graph is on top of the machine's held words.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Program,
    /// The rest of the output.
    Output,
    Byte,
    /// The rest of a byte's list of bits.
    Bits,
    Bit,
    /// A part of the tree `(nil.nil)`, counting from the whole.
    PairOfNils(u8),
    Finished,
}

/// A *probe* finds out which list or bit a lambda is, by applying it to two new variables. These stay
/// held meanwhile. This is what the probe is evaluating.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Probe {
    Application,
    /// The last of three arguments of the first variable. The whole application is held.
    Third,
    /// The first argument of the first variable.
    Head,
}

/// The places in these tables are codes of the checkpoint format, and may never change.
const ROLES: [Role; 9] = {
    use Role::*;
    [Program, Output, Byte, Bits, Bit, PairOfNils(0), PairOfNils(1), PairOfNils(2), Finished]
};
const PROBES: [Option<Probe>; 4] =
    [None, Some(Probe::Application), Some(Probe::Third), Some(Probe::Head)];

/// The outermost layer of something that should be a list or a bit.
#[derive(Clone, Copy)]
enum Found {
    /// Its head is now on top of the machine's held words, and its tail is under that.
    Cons,
    /// The empty list. As a lambda it gives its second argument, and so is the bit 1 too.
    Nil,
    /// A lambda that gives its first argument.
    First,
    /// A lambda that calls its second argument, or gives that to the first as a head, as the identity
    /// does. Tromp's machine stops at either, so programs of binary lambda calculus end their output so.
    End,
    /// Good until the machine next runs. A lambda that was tried and failed has nothing to show.
    Other(Option<Word>),
}

/// Applies a program to the input, and writes the list that it gives. None of its state is on Rust's
/// stack, so a filter that has stopped can go on.
pub(crate) struct Filter<'r, 'a> {
    pub results: Results<'r, 'a>,
    encoding: Rc<Encoding>,
    /// The most elements to write.
    take: Option<u64>,
    written: u64,
    role: Role,
    probe: Option<Probe>,
    probe_name: Name,
    /// The bits of the next byte so far, and how many there are.
    byte: (u8, u8),
}

impl<'r, 'a> Filter<'r, 'a> {
    pub(in crate::runtime) fn new(
        mut results: Results<'r, 'a>,
        program: Word,
        mut encoding: Encoding,
        pipes: Pipes<'r>,
        take: Option<u64>,
    ) -> Result<Self> {
        results.push(program);
        encoding.prepare(&mut results)?;
        Ok(Self::with(results, encoding, pipes, take))
    }

    pub(in crate::runtime) fn with(
        mut results: Results<'r, 'a>,
        encoding: Encoding,
        pipes: Pipes<'r>,
        take: Option<u64>,
    ) -> Self {
        let encoding = Rc::new(encoding);
        results.supervisor.stream = Some(Stream { encoding: encoding.clone(), pipes });
        let (role, probe_name) = (Role::Program, results.supervisor.sources.store.name("z"));
        Self { results, encoding, take, written: 0, role, probe: None, probe_name, byte: (0, 0) }
    }

    pub(in crate::runtime) fn save(&self, saving: &mut Saving) {
        self.encoding.save(saving);
        let out = &mut *saving.out;
        out.choice(&ROLES, self.role);
        out.choice(&PROBES, self.probe);
        [self.written, self.byte.0.into(), self.byte.1.into()]
            .into_iter()
            .for_each(|it| out.number(it));
        self.results.supervisor.stream.iter().for_each(|stream| stream.pipes.save(out));
    }

    pub(in crate::runtime) fn restore(&mut self, restoring: &mut Restoring) -> Loaded<()> {
        self.encoding = Rc::new(self.encoding.restored(&mut self.results, restoring)?);
        self.results
            .supervisor
            .stream
            .iter_mut()
            .for_each(|it| it.encoding = self.encoding.clone());
        let input = &mut *restoring.input;
        (self.role, self.probe) =
            (input.choice(&ROLES, "stream")?, input.choice(&PROBES, "stream")?);
        self.written = input.counter()?;
        self.byte = (input.index(256, "stream")? as u8, input.index(9, "stream")? as u8);
        self.pipes().restore(input)
    }

    /// Has the program's own value written, with no input.
    pub fn take_program_for_output(&mut self) {
        self.role = if self.take == Some(0) { Role::Finished } else { Role::Output };
    }

    /// Writes the rest. After a limit or an interrupt it may be called again.
    pub fn run(&mut self) -> Result<()> {
        let mut outcome = Ok(());
        while outcome.is_ok() && self.role != Role::Finished {
            outcome = self.step();
        }
        // What was computed before an error is still output.
        outcome.and(self.pipes().flush())
    }

    /// Evaluates one graph, and acts on its value.
    fn step(&mut self) -> Result<()> {
        let (encoding, machine) = (self.encoding.clone(), &*self.results.machine);
        let is_list = matches!(self.role, Role::Output | Role::Bits) && self.probe.is_none();
        let next = machine.heap.held().last().filter(|_| is_list && !self.results.is_suspended);
        let is_ready = next.is_some_and(|&list| encoding.as_cell(machine, list).is_some());
        let value = if is_ready { self.results.pop()? } else { self.results.next_value()? };
        let found = match (self.role, encoding.shape) {
            _ if let Some(probe) = self.probe.take() => self.go_on_probing(probe, value),
            (Role::Program, _) => return self.apply_to_input(value),
            (Role::Byte, _) if let Some(byte) = encoding.as_byte(value) => return self.write(byte),
            (Role::Bit, _) if let Some(bit) = encoding.bits.iter().position(|&it| it == value) => {
                return self.add_bit(bit as u8);
            }
            (Role::Byte | Role::Bit, Shape::Integers) => Some(Found::Other(Some(value))),
            (Role::Byte, _) => self.expect(Role::Bits, value),
            (Role::Bit, Shape::Trees) => self.expect(Role::PairOfNils(0), value),
            _ if let Some([head, tail]) = encoding.as_cell(self.results.machine, value) => {
                Some(self.cons(head, tail))
            }
            _ if value == encoding.nil => Some(Found::Nil),
            (_, Shape::Lambdas) => self.start_probe(value),
            _ => Some(Found::Other(Some(value))),
        };
        found.map_or(Ok(()), |found| self.act_on(found))
    }

    fn act_on(&mut self, found: Found) -> Result<()> {
        let (count, is_used) = (self.byte.1, self.pipes().is_used);
        let shown = if let Found::Other(shown) = found { shown } else { None };
        self.role = match (self.role, found) {
            (Role::Output, Found::Cons) if self.encoding.io == Io::Bytes => Role::Byte,
            (Role::Output, Found::Cons) => Role::Bit,
            (Role::Output, Found::Nil) => Role::Finished,
            // If nothing has been read or written, the program more likely lacks an argument.
            (Role::Output, Found::End) if is_used => Role::Finished,
            (Role::Output, _) => return Err(self.not_a_list(shown)),
            (Role::Bits, Found::Cons) if count < 8 => Role::Bit,
            (Role::Bits, Found::Nil) if count == 8 => return self.write(self.byte.0),
            (Role::Bit, Found::First) => return self.add_bit(0),
            (Role::Bit, Found::Nil) | (Role::PairOfNils(2), Found::Nil) => return self.add_bit(1),
            (Role::PairOfNils(0), Found::Cons) => Role::PairOfNils(1),
            (Role::PairOfNils(1), Found::Nil) => Role::PairOfNils(2),
            (role, _) => {
                let fault = match (role, found) {
                    (Role::Bits, Found::Cons) => ": it has more than eight items".into(),
                    (Role::Bits, Found::Nil) => format!(": its length is {count}"),
                    (Role::Bits, _) => ": it is not a list".into(),
                    _ if role != Role::Byte && self.encoding.io == Io::Bytes => {
                        format!(": its item {} is not a bit", count + 1)
                    }
                    (Role::PairOfNils(_), _) => String::new(),
                    _ => self.describe(shown),
                };
                return Err(self.wrong_element(fault));
            }
        };
        Ok(())
    }

    fn apply_to_input(&mut self, program: Word) -> Result<()> {
        let (machine, sources) = (&mut *self.results.machine, self.results.supervisor.sources);
        if awaited_lambda(machine, sources, program).is_none()
            && as_variable(machine, program).is_none()
        {
            let found = self.results.glimpse(program);
            let message = format!("the program is `{found}`, not a function of its input");
            let help = "with --io, a program takes a list and gives a list";
            return Err(Diagnostic::new(ErrorKind::Runtime, message).help(help));
        }
        let input = Encoding::unread(machine);
        let output = machine.heap.apply_all(program, &[input], Site::default());
        self.results.push(output);
        self.take_program_for_output();
        Ok(())
    }

    fn expect(&mut self, role: Role, graph: Word) -> Option<Found> {
        self.role = role;
        self.results.push(graph);
        None
    }

    fn cons(&mut self, head: Word, tail: Word) -> Found {
        self.results.push(tail);
        self.results.push(head);
        Found::Cons
    }

    fn add_bit(&mut self, bit: u8) -> Result<()> {
        if self.encoding.io == Io::Bits {
            return self.write(b'0' + bit);
        }
        (self.byte, self.role) = ((self.byte.0 << 1 | bit, self.byte.1 + 1), Role::Bits);
        Ok(())
    }

    fn write(&mut self, byte: u8) -> Result<()> {
        (self.written, self.byte) = (self.written + 1, (0, 0));
        self.role = if self.take == Some(self.written) { Role::Finished } else { Role::Output };
        self.pipes().write(byte)
    }

    fn start_probe(&mut self, lambda: Word) -> Option<Found> {
        let variables = [(); 2].map(|()| variable(self.results.machine, self.probe_name));
        let application = self.results.machine.heap.apply_all(lambda, &variables, Site::default());
        self.ask(Probe::Application, &[variables[0], variables[1], application])
    }

    fn ask(&mut self, probe: Probe, graphs: &[Word]) -> Option<Found> {
        self.probe = Some(probe);
        graphs.iter().for_each(|&graph| self.results.push(graph));
        None
    }

    fn go_on_probing(&mut self, probe: Probe, value: Word) -> Option<Found> {
        let heap = &mut self.results.machine.heap;
        let whole = if let Probe::Third = probe { heap.release()? } else { value };
        let (second, first) = (heap.release()?, heap.release()?);
        let (mut head, mut arguments) = (whole, Vec::new());
        while let Some(node) = heap.node_of(head, Tag::Partial) {
            arguments.push(node.right());
            head = heap.resolve(node.left());
        }
        Some(match (probe, &arguments[..]) {
            (Probe::Head, _) if head == second => Found::End,
            (Probe::Head, _) => Found::Other(None),
            (_, []) if head == first => Found::First,
            (_, []) if head == second => Found::Nil,
            _ if head == second => Found::End,
            _ if head != first => Found::Other(None),
            (Probe::Third, &[_, tail, head]) if value == second => self.cons(head, tail),
            (_, &[last, tail, head]) if heap.resolve(last) == second => self.cons(head, tail),
            (Probe::Application, &[last, _, _]) => {
                return self.ask(Probe::Third, &[first, second, whole, last]);
            }
            _ => return self.ask(Probe::Head, &[first, second, *arguments.last()?]),
        })
    }

    fn pipes(&mut self) -> &mut Pipes<'r> {
        &mut self.results.supervisor.stream.as_mut().expect("`new` has set it").pipes
    }

    fn describe(&mut self, found: Option<Word>) -> String {
        found.map_or_else(String::new, |it| format!(": it is `{}`", self.results.glimpse(it)))
    }

    fn not_a_list(&mut self, found: Option<Word>) -> Box<Diagnostic> {
        let found = self.describe(found);
        self.error(match self.written {
            0 => format!("the output is not a list, so it has no element 1{found}"),
            count => format!("what follows element {count} of the output is not a list{found}"),
        })
    }

    fn wrong_element(&self, fault: String) -> Box<Diagnostic> {
        let wanted = if self.encoding.io == Io::Bytes { "byte" } else { "bit" };
        self.error(format!("element {} of the output is not a {wanted}{fault}", self.written + 1))
    }

    fn error(&self, message: String) -> Box<Diagnostic> {
        Diagnostic::new(ErrorKind::Runtime, message)
            .help(self.encoding.shape.rule(self.encoding.io))
    }
}
