//! Takes a program's output apart, and writes each element as soon as it is known.

use skink_machine::{Machine, Site, Tag, Word};

use super::{Encoding, Io, Pipes, Shape, Stream};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::runtime::Results;
use crate::runtime::template::awaited_lambda;
use crate::runtime::variables::{as_variable, variable};
use crate::syntax::Name;

/// Applies a program to the input, and writes the list that it gives, or its first `take` elements.
pub(crate) fn filter<'r>(
    results: &mut Results<'r, '_>,
    program: Word,
    encoding: &'r mut Encoding,
    pipes: Pipes<'r>,
    take: Option<u64>,
) -> Result<()> {
    results.push(program);
    encoding.prepare(results)?;
    let encoding = &*encoding;
    results.supervisor.stream = Some(Stream { encoding, pipes });
    let probe_name = results.supervisor.sources.store.name("z");
    let mut output = Output { results, encoding, probe_name, written: 0 };
    let outcome = output.apply_to_input().and_then(|()| output.write_all(take));
    // What was computed before an error is still output.
    let flushed = output.pipes().flush();
    outcome.and(flushed)
}

/// The outermost layer of something that should be a list.
enum Cell {
    /// Its head is now on top of the machine's held words, and its tail is under that.
    Cons,
    Nil,
    /// No list, but [something](Choice::End) that may end the output.
    End,
    /// Good until the machine next runs. A lambda that was tried and failed has nothing to show.
    Other(Option<Word>),
}

/// What a lambda does with two arguments.
enum Choice {
    First,
    Second,
    /// It applies the first to a head and a tail, which are now held as for [`Cell::Cons`].
    Cons,
    /// It calls the second, or gives that to the first as a head, as the identity does. Tromp's
    /// machine stops at either, so programs of binary lambda calculus end their output so.
    End,
    Other,
}

/// Each method pops the graph that it looks at from the machine's held words.
struct Output<'o, 'r, 'a> {
    results: &'o mut Results<'r, 'a>,
    encoding: &'r Encoding,
    probe_name: Name,
    written: u64,
}

impl<'r> Output<'_, 'r, '_> {
    fn apply_to_input(&mut self) -> Result<()> {
        let program = self.results.pop()?;
        let program = self.results.value_of(program)?;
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
        let output = machine.apply_all(program, &[input], Site::default());
        self.results.push(output);
        Ok(())
    }

    fn write_all(&mut self, take: Option<u64>) -> Result<()> {
        while take != Some(self.written) {
            match self.cell()? {
                Cell::Cons => {}
                Cell::Nil | Cell::End => break,
                Cell::Other(found) => return Err(self.not_a_list(found)),
            }
            let byte = match self.encoding.io {
                Io::Bytes => self.byte()?,
                Io::Bits => self.bit()?.map(|bit| b'0' + bit).map_err(|it| self.describe(it)),
            };
            let byte = byte.map_err(|fault| self.wrong_element(fault))?;
            self.pipes().write(byte)?;
            self.written += 1;
        }
        Ok(())
    }

    fn cell(&mut self) -> Result<Cell> {
        let mut list = self.results.pop()?;
        if self.encoding.as_cell(self.results.machine, list).is_none() {
            list = self.results.value_of(list)?;
        }
        if let Some([head, tail]) = self.encoding.as_cell(self.results.machine, list) {
            self.results.push(tail);
            self.results.push(head);
            return Ok(Cell::Cons);
        }
        Ok(match self.encoding.shape {
            _ if list == self.encoding.nil => Cell::Nil,
            Shape::Integers | Shape::Trees => Cell::Other(Some(list)),
            Shape::Lambdas => match self.probe(list)? {
                Choice::Cons => Cell::Cons,
                Choice::Second => Cell::Nil,
                Choice::End => Cell::End,
                Choice::First | Choice::Other => Cell::Other(None),
            },
        })
    }

    /// A byte, or some words on what was found instead.
    fn byte(&mut self) -> Result<std::result::Result<u8, String>> {
        let element = self.results.pop()?;
        let value = self.results.value_of(element)?;
        if let Some(byte) = self.encoding.as_byte(value) {
            return Ok(Ok(byte));
        } else if self.encoding.shape == Shape::Integers {
            return Ok(Err(self.describe(Some(value))));
        }
        self.results.push(value);
        let mut byte = 0;
        for count in 0..=8 {
            match self.cell()? {
                Cell::Nil if count == 8 => return Ok(Ok(byte)),
                Cell::Nil => return Ok(Err(format!(": its length is {count}"))),
                Cell::End | Cell::Other(_) => return Ok(Err(": it is not a list".into())),
                Cell::Cons if count == 8 => break,
                Cell::Cons => match self.bit()? {
                    Ok(bit) => byte = byte << 1 | bit,
                    Err(_) => return Ok(Err(format!(": its item {} is not a bit", count + 1))),
                },
            }
        }
        Ok(Err(": it has more than eight items".into()))
    }

    /// A bit, or what was found instead.
    fn bit(&mut self) -> Result<std::result::Result<u8, Option<Word>>> {
        let element = self.results.pop()?;
        let value = self.results.value_of(element)?;
        if let Some(bit) = self.encoding.bits.iter().position(|&bit| bit == value) {
            return Ok(Ok(bit as u8));
        }
        Ok(match self.encoding.shape {
            Shape::Integers => Err(Some(value)),
            Shape::Trees => self.is_pair_of_nils(value)?.then_some(1).ok_or(None),
            Shape::Lambdas => match self.probe(value)? {
                Choice::First => Ok(0),
                Choice::Second => Ok(1),
                Choice::Cons | Choice::End | Choice::Other => Err(None),
            },
        })
    }

    fn is_pair_of_nils(&mut self, tree: Word) -> Result<bool> {
        self.results.push(tree);
        Ok(matches!(self.cell()?, Cell::Cons)
            && matches!(self.cell()?, Cell::Nil)
            && matches!(self.cell()?, Cell::Nil))
    }

    /// Finds out which list or bit a lambda is, by applying it to two new variables.
    fn probe(&mut self, lambda: Word) -> Result<Choice> {
        let variables = [(); 2].map(|()| variable(self.results.machine, self.probe_name));
        variables.iter().for_each(|&variable| self.results.push(variable));
        let application = self.results.machine.apply_all(lambda, &variables, Site::default());
        let value = self.results.evaluate(application)?;
        let machine = &mut *self.results.machine;
        let mut arguments = [Word::UNIT; 3];
        let (mut function, mut count) = (value, 0);
        while let Some(node) = machine.node_of(function, Tag::Partial).filter(|_| count < 3) {
            (arguments[count], function) = (node.right(), machine.resolve(node.left()));
            count += 1;
        }
        let [mut last, tail, head] = arguments;
        let is_cons = count == 3 && function == variables[0];
        if is_cons && machine.resolve(last) != variables[1] {
            self.results.push(value);
            last = self.results.value_of(last)?;
            self.results.machine.release();
        }
        let is_cons = is_cons && self.results.machine.resolve(last) == variables[1];
        let is_end = !is_cons && self.is_end(value, variables)?;
        let machine = &mut *self.results.machine;
        variables.iter().for_each(|_| _ = machine.release());
        Ok(if is_end {
            Choice::End
        } else if is_cons {
            machine.hold(tail);
            machine.hold(head);
            Choice::Cons
        } else if value == variables[0] {
            Choice::First
        } else if value == variables[1] {
            Choice::Second
        } else {
            Choice::Other
        })
    }

    /// Whether what a probe gave is [`Choice::End`]. The variables must be held.
    fn is_end(&mut self, value: Word, [first, second]: [Word; 2]) -> Result<bool> {
        let head_of = |machine: &Machine, mut function| {
            let mut argument = None;
            while let Some(node) = machine.node_of(function, Tag::Partial) {
                (argument, function) = (Some(node.right()), machine.resolve(node.left()));
            }
            (function, argument)
        };
        Ok(match head_of(self.results.machine, value) {
            (head, Some(element)) if head == first => {
                let element = self.results.value_of(element)?;
                head_of(self.results.machine, element).0 == second
            }
            (head, argument) => head == second && argument.is_some(),
        })
    }

    fn pipes(&mut self) -> &mut Pipes<'r> {
        &mut self.results.supervisor.stream.as_mut().expect("`filter` has set it").pipes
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
