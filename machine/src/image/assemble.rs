//! The format's statements to bytecode, whatever they say.
//!
//! Installing checks that no path leaves its procedure. Here is the rest of what machine code relies on:
//! each call suits its callee, only a new closure or thunk is filled, and nothing is returned as a
//! value that may not be one.

use hashbrown::HashSet;
use skink_gc::ROW_WIDTH;

use super::codes::{ATOMS, Kind, LONGEST_CHAIN, Role, Statement, read_code};
use super::load::Loader;
use super::wire::{Decoder, Flaw, Loaded, ensure};
use crate::bytecode::Instruction::{self, *};
use crate::bytecode::{Address, Assembler, Assembly, Register, Right};
use crate::layout::{Op, Site, Tag};
use crate::program::Program;

const _: () = assert!(LONGEST_CHAIN <= ROW_WIDTH);

/// A procedure has fewer variables, and a call fewer arguments.
pub(super) const MOST_VARIABLES: usize = Register::MAX as usize - 32;
/// An estimate of the memory that an instruction takes, with its notes and the copies on the way.
const BYTES_PER_INSTRUCTION: usize = 160;

pub(super) fn assemble(
    loader: &Loader,
    program: &mut Program,
    input: &mut Decoder,
    (role, count): (Role, usize),
) -> Loaded<Assembly> {
    let (site, mentions) = (loader.site(input)?, input.list(|it| loader.definition(it))?);
    let (out, variables, labels, unfilled) = Default::default();
    let mut this =
        Statements { loader, program, input, out, variables, labels, unfilled, is_reached: true };
    let parameters: Vec<_> = (0..count).map(|it| this.register(it)).collect();
    this.input.afford_table(count, BYTES_PER_INSTRUCTION / 4)?;
    loop {
        let before = this.out.length();
        match read_code(this.input, Statement::from_repr, "statement")? {
            Statement::End => break,
            statement => this.statement(statement)?,
        }
        let added = this.out.length().saturating_sub(before);
        this.input.afford_table(added.max(1), BYTES_PER_INSTRUCTION)?;
    }
    ensure(!this.is_reached && this.labels.iter().all(|&(_, is_placed)| is_placed), "procedure")?;
    // The search for live registers keeps a set of them at each label.
    this.input.afford_table(this.labels.len(), this.variables.len() / 8)?;
    let assembly = this.out.finish(&parameters, Vec::new(), site);
    let arity = match role {
        Role::Function => count - 1,
        Role::Worker => count,
        Role::Thunk | Role::Continuation => 0,
    };
    let assembly = assembly.map_err(|_| Flaw::Malformed("procedure"))?;
    Ok(Assembly { arity, is_thunk: role == Role::Thunk, mentions, ..assembly })
}

struct Statements<'s, 'f> {
    loader: &'s Loader,
    program: &'s mut Program,
    input: &'s mut Decoder<'f>,
    out: Assembler,
    variables: Vec<Option<Register>>,
    /// Each label, and whether it has been placed.
    labels: Vec<(Address, bool)>,
    /// The closures and thunks that nothing but allocation has followed.
    unfilled: HashSet<Register>,
    is_reached: bool,
}

impl Statements<'_, '_> {
    fn register(&mut self, variable: usize) -> Register {
        self.variables.resize(self.variables.len().max(variable + 1), None);
        *self.variables[variable].get_or_insert_with(|| self.out.temporary())
    }

    fn variable(&mut self) -> Loaded<Register> {
        let variable = self.input.index(MOST_VARIABLES, "variable")?;
        Ok(self.register(variable))
    }

    fn variables<const N: usize>(&mut self) -> Loaded<[Register; N]> {
        let mut all = [0; N];
        all.iter_mut().try_for_each(|it| self.variable().map(|found| *it = found))?;
        Ok(all)
    }

    fn optional_variable(&mut self) -> Loaded<Option<Register>> {
        Ok(self.input.optional(MOST_VARIABLES, "variable")?.map(|it| self.register(it)))
    }

    /// One or more.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Loaded<T>) -> Loaded<Vec<T>> {
        let count = self.input.index(MOST_VARIABLES, "arguments")?;
        ensure(count > 0, "arguments")?;
        (0..count).map(|_| item(self)).collect()
    }

    /// A jump goes to a new label, or to one that is still to come.
    fn target_of(&mut self, label: usize) -> Loaded<Address> {
        if label == self.labels.len() {
            self.labels.push((self.out.label(), false));
        }
        ensure(!self.labels[label].1, "label").map(|()| self.labels[label].0)
    }

    fn target(&mut self) -> Loaded<Address> {
        let label = self.input.index(self.labels.len() + 1, "label")?;
        self.target_of(label)
    }

    fn otherwise(&mut self) -> Loaded<Address> {
        let label = self.input.optional(self.labels.len() + 1, "label")?;
        label.map_or(Ok(0), |it| self.target_of(it))
    }

    fn operation(&mut self) -> Loaded<(Op, Right)> {
        let op = self.input.choice(&ATOMS, "operator")?;
        let right = match self.optional_variable()? {
            Some(register) => Right::Register(register),
            None => Right::Small(self.loader.constant(self.program, self.input)?),
        };
        let is_sound = op.is_arithmetic() && !matches!(right, Right::Small(it) if !it.is_small());
        ensure(is_sound, "operator").map(|()| (op, right))
    }

    fn statement(&mut self, statement: Statement) -> Loaded<()> {
        use Statement as S;
        let site = self.loader.site(self.input)?;
        ensure(self.is_reached || statement == S::Label, "statement")?;
        if !matches!(statement, S::Constant | S::Build | S::Chain | S::Fill)
            && !self.unfilled.is_empty()
        {
            self.unfilled = HashSet::new();
        }
        self.is_reached = true;
        let instruction = match statement {
            S::End | S::Fail => Fail,
            S::Label => {
                let label = self.input.index(self.labels.len(), "label")?;
                let label = self.target_of(label).inspect(|_| self.labels[label].1 = true)?;
                self.out.place(label);
                return Ok(());
            }
            S::Copy => Move { to: self.variable()?, from: self.variable()? },
            S::Constant => Constant {
                to: self.variable()?,
                value: self.loader.constant(self.program, self.input)?,
            },
            S::Definition => {
                Global { to: self.variable()?, definition: self.loader.definition(self.input)? }
            }
            S::Evaluate => Evaluate { register: self.variable()? },
            S::Split => Fields { to: self.variables()?, from: self.variable()? },
            S::Unpack => Unpack {
                to: self.variables()?,
                pair: self.variable()?,
                otherwise: self.otherwise()?,
            },
            S::Operate => {
                let ([to, left], (op, right)) = (self.variables()?, self.operation()?);
                Instruction::operation(op, to, left, right, self.otherwise()?)
            }
            S::Build => Build {
                to: self.variable()?,
                fields: self.variables()?,
                header: self.loader.header(self.input)?,
            },
            S::Chain => {
                let (to, fields) = (self.variable()?, self.list(Self::variable)?);
                ensure((2..=LONGEST_CHAIN).contains(&fields.len()), "chain")?;
                Row { to, fields: fields.into_iter().collect() }
            }
            S::Fill => {
                let node = self.variable()?;
                ensure(self.unfilled.contains(&node), "fill")?;
                Fill { node, fields: self.variables()? }
            }
            S::Call | S::Apply | S::Recall | S::Memorize => return self.call(statement, site),
            S::Jump => Jump { target: self.target()? },
            S::Unless => {
                let (left, (op, right), target) =
                    (self.variable()?, self.operation()?, self.target()?);
                let test = Instruction::operation(op, left, left, right, 0).as_branch(left, target);
                test.ok_or(Flaw::Malformed("operator"))?
            }
            S::UnlessTrue => UnlessTrue { condition: self.variable()?, target: self.target()? },
            S::UnlessNil => {
                UnlessNil { to: self.variables()?, list: self.variable()?, target: self.target()? }
            }
            S::UnlessKind => {
                let (register, kind) =
                    (self.variable()?, read_code(self.input, Kind::from_repr, "kind")?);
                ensure(matches!(kind, Kind::Box | Kind::Delayed), "kind")?;
                let tag = if kind == Kind::Box { Tag::Plain } else { Tag::Delayed };
                UnlessTag { tag, register, target: self.target()? }
            }
            S::UnlessArity => {
                let (function, arity) =
                    (self.variable()?, self.input.index(1 << 16, "arity")? as u16);
                UnlessArity { function, arity, target: self.target()? }
            }
            S::Return => {
                let from = self.variable()?;
                let result = self.out.pop_if(|last| match last {
                    Build { to, header, .. } => to == from && header.is_value(),
                    last => matches!(last, Constant { to, .. } if to == from),
                });
                match result {
                    Some((Build { fields, header, .. }, _)) => ReturnNew { fields, header },
                    Some((Constant { value, .. }, _)) => ReturnConstant { value },
                    _ => Return { from },
                }
            }
        };
        match instruction {
            Build { to, header, .. } if matches!(header.tag(), Tag::Closure | Tag::Thunk) => {
                self.unfilled.insert(to);
            }
            Build { to, .. } | Row { to, .. } | Constant { to, .. } => {
                _ = self.unfilled.remove(&to)
            }
            _ => {}
        }
        self.is_reached = instruction.falls_through();
        self.out.push(instruction, site);
        Ok(())
    }

    /// A statement that has any number of operands.
    fn call(&mut self, statement: Statement, site: Site) -> Loaded<()> {
        if let Statement::Recall | Statement::Memorize = statement {
            let (result, key) = (self.variable()?, self.list(Self::variable)?);
            match (statement == Statement::Recall).then(|| self.target()).transpose()? {
                Some(target) => self.out.recall(&key, result, target, site),
                None => self.out.memorize(&key, result, site),
            }
            return Ok(());
        }
        let to = self.optional_variable()?;
        self.is_reached = to.is_some();
        if statement == Statement::Apply {
            let function = self.variable()?;
            let arguments = self.list(|it| Ok((it.variable()?, it.loader.site(it.input)?)))?;
            let (given, sites): (Vec<_>, Vec<_>) = arguments.into_iter().unzip();
            self.out.apply(function, (&given, &sites), to, site);
            return Ok(());
        }
        let (procedure, role, count) = self.loader.signature(self.input)?;
        let mut given = self.list(Self::variable)?;
        // A function that is not given its closure makes no use of it, so any word will do.
        given.extend((role == Role::Function && given.len() + 1 == count).then_some(given[0]));
        ensure(matches!(role, Role::Function | Role::Worker) && given.len() == count, "call")?;
        self.out.call(procedure, &given, to, site);
        Ok(())
    }
}
