//! Bytecode to the format's statements.
//!
//! Registers become variables, and spilled arguments plain ones. What only plans and routines do, such as
//! to call a plan or to build a partial application, becomes the application that it stands for.

use hashbrown::HashMap;

use super::codes::{ATOMS, Kind, Role, Statement};
use super::save::{Global, Saver};
use super::stack::{Piece, for_each_kept};
use super::wire::Encoder;
use crate::bytecode::Instruction::{self, *};
use crate::bytecode::{Address, Arguments, Code, MAX_ARGUMENTS, Register, Right};
use crate::layout::{Header, Op, Procedure, Site, Tag, Word};
use crate::machine::Machine;

type Variable = usize;

/// A piece's role, and how many parameters it has.
pub(super) fn signature(machine: &Machine, piece: Piece) -> (Role, usize) {
    let (code, mut count) = (&machine.program.code, 0);
    match piece {
        Piece::Whole(procedure) => {
            let mut registers = Vec::new();
            code.parameters(procedure, &mut registers);
            let count = registers.len();
            match code.entries[procedure.index()].arity as usize {
                0 => (Role::Thunk, count),
                arity => (if count > arity { Role::Function } else { Role::Worker }, count),
            }
        }
        Piece::Rest { address, awaited, .. } => {
            for_each_kept(machine, address, awaited, |_| count += 1);
            (Role::Continuation, count + usize::from(awaited.is_some()))
        }
        Piece::Rule { atom, .. } => {
            (Role::Continuation, atom.as_atom().map_or(0, |it| it.op().arity()))
        }
        Piece::Reenter => (Role::Continuation, 2),
    }
}

/// Writes a piece's site, the definitions that it keeps, and its statements.
pub(super) fn decompile(saver: &mut Saver, piece: Piece, out: &mut Encoder) {
    let (machine, code) = (saver.machine, &saver.machine.program.code);
    let (site, kept) = match piece {
        Piece::Whole(it) => (code.site_of(it), code.compiled(it).map(|it| &it.definitions[..])),
        _ => (Site::default(), None),
    };
    out.number(site.0.into());
    out.list(kept.unwrap_or_default(), |out, &it| out.index(saver.definition(it)));
    let (variables, count, labels, spilled, pending) = Default::default();
    let mut this =
        Decompiler { saver, code, out, site, variables, count, labels, spilled, pending };
    match piece {
        Piece::Whole(procedure) => {
            let mut registers = Vec::new();
            let address = code.parameters(procedure, &mut registers);
            registers.into_iter().for_each(|it| this.parameter(it));
            this.rest(address);
        }
        Piece::Rest { address, awaited, sites } => {
            for_each_kept(machine, address, awaited, |it| this.parameter(it));
            awaited.into_iter().for_each(|it| this.parameter(it));
            // The first statement gives the frame its place in a backtrace.
            if let Some(register) = awaited
                && let Some(call) = code.waiting_call(address, register)
            {
                this.site = code.sites_around(call).find(|it| it.0 != 0).unwrap_or_default();
                this.emit(Statement::Evaluate, &[this.count - 1]);
            }
            this.pending = sites;
            this.rest(address);
        }
        Piece::Rule { atom, awaited } => {
            (this.site, this.count) =
                (machine.heap.site_of_head(atom).unwrap_or_default(), signature(machine, piece).1);
            let mut operands: Vec<_> = (0..this.count - 1).collect();
            operands.insert(awaited.into(), this.count - 1);
            let rule = this.graph(atom);
            this.apply(None, rule, &operands, None);
        }
        Piece::Reenter => this.emit(Statement::Return, &[0]),
    }
    out.index(Statement::End as usize);
}

struct Decompiler<'d, 'm, 'f> {
    saver: &'d mut Saver<'m>,
    code: &'m Code,
    out: &'d mut Encoder<'f>,
    /// That of the instruction at hand.
    site: Site,
    variables: HashMap<Register, Variable>,
    count: usize,
    /// The label of each address that a statement so far jumps to.
    labels: HashMap<usize, usize>,
    spilled: Vec<Register>,
    /// In a routine, the place of its application's sites.
    pending: usize,
}

impl Decompiler<'_, '_, '_> {
    fn temporary(&mut self) -> Variable {
        self.count += 1;
        self.count - 1
    }

    /// A later parameter may have the register of one that is never used.
    fn parameter(&mut self, register: Register) {
        let variable = self.temporary();
        self.variables.insert(register, variable);
    }

    fn variable(&mut self, register: Register) -> Variable {
        if !self.variables.contains_key(&register) {
            self.parameter(register);
        }
        self.variables[&register]
    }

    fn all(&mut self, registers: impl IntoIterator<Item = Register>) -> Vec<Variable> {
        registers.into_iter().map(|it| self.variable(it)).collect()
    }

    fn label(&mut self, target: Address) -> usize {
        let next = self.labels.len();
        *self.labels.entry(target as usize).or_insert(next)
    }

    fn emit(&mut self, statement: Statement, operands: &[usize]) {
        self.out.index(statement as usize);
        self.out.number(self.site.0.into());
        operands.iter().for_each(|&it| self.out.index(it));
    }

    /// A statement whose first operands are these registers.
    fn begin<const N: usize>(&mut self, statement: Statement, registers: [Register; N]) {
        let variables = registers.map(|it| self.variable(it));
        self.emit(statement, &variables);
    }

    fn then_label(&mut self, target: Address) {
        let label = self.label(target);
        self.out.index(label);
    }

    fn then_otherwise(&mut self, otherwise: Address) {
        let label = (otherwise != 0).then(|| self.label(otherwise));
        self.out.optional(label);
    }

    fn then_list(&mut self, variables: &[Variable]) {
        self.out.list(variables, |out, &it| out.index(it));
    }

    fn then_operation(&mut self, op: Op, right: Right) {
        self.out.choice(&ATOMS, op);
        match right {
            Right::Register(register) => {
                let variable = self.variable(register);
                self.out.optional(Some(variable));
            }
            Right::Small(word) => {
                self.out.optional(None);
                self.saver.constant(self.out, word);
            }
        }
    }

    fn set(&mut self, to: Variable, word: Word) {
        if word.slot().is_some() {
            let number = self.saver.globals.of(Global::Graph(word));
            return self.emit(Statement::Definition, &[to, number]);
        }
        self.emit(Statement::Constant, &[to]);
        self.saver.constant(self.out, word);
    }

    fn graph(&mut self, word: Word) -> Variable {
        let to = self.temporary();
        self.set(to, word);
        to
    }

    /// The arguments have the sites from that place on, or else the statement's own.
    fn apply(
        &mut self,
        to: Option<Variable>,
        function: Variable,
        given: &[Variable],
        sites: Option<usize>,
    ) {
        self.emit(Statement::Apply, &[to.map_or(0, |it| it + 1), function]);
        self.out.list(given.iter().enumerate(), |out, (index, &argument)| {
            let site =
                sites.map(|first| self.code.application_sites.get(first.wrapping_add(index)));
            out.index(argument);
            out.number(site.map_or(self.site, |it| it.copied().unwrap_or_default()).0.into());
        });
    }

    fn build(&mut self, to: Variable, header: Header, [left, right]: [Variable; 2]) {
        if header.tag() == Tag::Partial {
            return self.apply(Some(to), left, &[right], None);
        }
        self.emit(Statement::Build, &[to, left, right]);
        self.saver.kind(self.out, header);
    }

    fn arguments(&mut self, arguments: Arguments) -> Vec<Variable> {
        let spilled = std::mem::take(&mut self.spilled);
        self.all(arguments.iter().chain(spilled))
    }

    fn call(&mut self, to: Option<Register>, procedure: Procedure, arguments: Arguments) {
        let (given, to) = (self.arguments(arguments), to.map(|it| self.variable(it)));
        if let Some(shape) = self.code.shape(procedure) {
            let function = self.graph(shape.code);
            return self.apply(to, function, &given, None);
        }
        let number = self.saver.procedure(procedure);
        self.emit(Statement::Call, &[to.map_or(0, |it| it + 1), number]);
        self.then_list(&given);
    }

    fn application(
        &mut self,
        to: Option<Register>,
        function: Register,
        arguments: Arguments,
        sites: u32,
    ) {
        let (mut given, function) = (self.arguments(arguments), self.variable(function));
        // An application that spills passes its function last.
        given.truncate(given.len() - usize::from(given.len() > MAX_ARGUMENTS));
        let (to, sites) = (
            to.map(|it| self.variable(it)),
            if sites == 0 { self.pending } else { sites as usize },
        );
        self.apply(to, function, &given, Some(sites));
    }

    /// Writes all that can be reached from an address.
    fn rest(&mut self, start: usize) {
        let end = self.code.addresses(self.code.procedure_at(start)).end;
        let (code, mut is_reached) = (self.code.instructions(), true);
        for address in start..end {
            if let Some(&label) = self.labels.get(&address) {
                self.site = Site::default();
                self.emit(Statement::Label, &[label]);
                is_reached = true;
            }
            if is_reached {
                self.site = self.code.site(address);
                is_reached =
                    self.instruction(code[address], &code[address + 1..end], code[address - 1]);
            }
        }
    }

    /// Gives whether the next instruction can follow.
    fn instruction(
        &mut self,
        instruction: Instruction,
        later: &[Instruction],
        earlier: Instruction,
    ) -> bool {
        let mut operate = |op, to, left, right, otherwise| {
            self.begin(Statement::Operate, [to, left]);
            self.then_operation(op, right);
            self.then_otherwise(otherwise);
        };
        match instruction {
            Add { to, left, right, otherwise } => {
                operate(Op::Add, to, left, Right::Register(right), otherwise)
            }
            Subtract { to, left, right, otherwise } => {
                operate(Op::Subtract, to, left, Right::Register(right), otherwise)
            }
            Operate { op, to, left, right, otherwise } => {
                operate(op, to, left, Right::Register(right), otherwise)
            }
            AddConstant { to, left, right, otherwise } => {
                operate(Op::Add, to, left, Right::Small(right), otherwise)
            }
            OperateConstant { op, to, left, right, otherwise } => {
                operate(op, to, left, Right::Small(right), otherwise)
            }

            Move { to, from } => self.begin(Statement::Copy, [to, from]),
            Constant { to, value } => {
                let to = self.variable(to);
                self.set(to, value);
            }
            Load { to, cell } => {
                let to = self.variable(to);
                self.set(to, self.saver.machine.program.plans.cells[cell as usize]);
            }
            Instruction::Global { to, definition } => {
                self.begin(Statement::Definition, [to]);
                self.out.index(self.saver.definition(definition));
            }
            Evaluate { register } => self.begin(Statement::Evaluate, [register]),
            Fields { to: [left, right], from } => self.begin(Statement::Split, [left, right, from]),
            Unpack { to: [head, tail], pair, otherwise } => {
                self.begin(Statement::Unpack, [head, tail, pair]);
                self.then_otherwise(otherwise);
            }

            // The application that such a test guards is saved with all its arguments.
            UnlessArity { .. } if is_wide_application(later) => {}
            // A routine's last way is right for any function.
            Jump { target } | UnlessPartial { target, .. } | Derive { target, .. } => {
                self.emit(Statement::Jump, &[]);
                self.then_label(target);
                return false;
            }
            Unless { op, left, right, target } => {
                self.unless(op, left, Right::Register(right), target)
            }
            UnlessConstant { op, left, right, target } => {
                self.unless(op, left, Right::Small(right), target)
            }
            UnlessTrue { condition, target } => {
                self.begin(Statement::UnlessTrue, [condition]);
                self.then_label(target);
            }
            UnlessNil { to: [head, tail], list, target } => {
                self.begin(Statement::UnlessNil, [head, tail, list]);
                self.then_label(target);
            }
            UnlessTag { tag, register, target } => {
                self.begin(Statement::UnlessKind, [register]);
                self.out.index(if tag == Tag::Plain { Kind::Box } else { Kind::Delayed } as usize);
                self.then_label(target);
            }
            UnlessArity { function, arity, target } => {
                self.begin(Statement::UnlessArity, [function]);
                self.out.number(arity.into());
                self.then_label(target);
            }

            // A plan ties a recursive closure with these two, which are the rule of `Y`.
            Build { header, .. }
                if header.tag() == Tag::Partial && matches!(later[0], Fill { .. }) => {}
            Fill { node, fields: [function, _] } if matches!(earlier, Build { header, .. } if header.tag() == Tag::Partial) =>
            {
                let (rule, [to, function]) =
                    (self.graph(Op::Y.at(self.site)), [node, function].map(|it| self.variable(it)));
                self.apply(Some(to), rule, &[function], None);
            }
            Fill { node, fields: [left, right] } => {
                self.begin(Statement::Fill, [node, left, right])
            }
            Build { to, fields, header } => {
                let (fields, to) = (fields.map(|it| self.variable(it)), self.variable(to));
                self.build(to, header, fields);
            }
            Row { to, fields } => {
                self.begin(Statement::Chain, [to]);
                let fields = self.all(fields.iter());
                self.then_list(&fields);
            }
            Wind { variables, to, header, code } => {
                let function = self.graph(code);
                for argument in self.all(variables.iter()) {
                    self.build(function, header.link(), [function, argument]);
                }
                let to = self.variable(to);
                self.emit(Statement::Copy, &[to, function]);
            }

            Call { arguments, to, procedure, .. } => self.call(Some(to), procedure, arguments),
            TailCall { arguments, procedure } => self.call(None, procedure, arguments),
            Apply { arguments, to, function, sites, .. } => {
                self.application(Some(to), function, arguments, sites)
            }
            TailApply { arguments, function, sites } => {
                self.application(None, function, arguments, sites)
            }
            Reduce { arguments, function } => self.application(None, function, arguments, 0),
            Spill { from, .. } => self.spilled.extend(from.iter()),
            Recall { to, target, .. } => {
                self.with_key(Statement::Recall, to);
                self.then_label(target);
            }
            Memorize { result, .. } => self.with_key(Statement::Memorize, result),
            RestoreSites { skipped, .. } => {
                self.pending = self.pending.wrapping_add_signed(skipped.into())
            }

            Return { from } | ReturnValue { from } => self.begin(Statement::Return, [from]),
            ReturnConstant { value } => {
                let result = self.graph(value);
                self.emit(Statement::Return, &[result]);
            }
            ReturnNew { fields, header } => {
                let (fields, result) = (fields.map(|it| self.variable(it)), self.temporary());
                self.build(result, header, fields);
                self.emit(Statement::Return, &[result]);
            }
            Fail => self.emit(Statement::Fail, &[]),
            SaveSites { .. } | Count { .. } | CountCall => {}
            Enter { .. } | Unspill { .. } | Unwind { .. } => {
                unreachable!("the prologue has been passed")
            }
        }
        instruction.falls_through()
    }

    fn unless(&mut self, op: Op, left: Register, right: Right, target: Address) {
        self.begin(Statement::Unless, [left]);
        self.then_operation(op, right);
        self.then_label(target);
    }

    fn with_key(&mut self, statement: Statement, result: Register) {
        self.begin(statement, [result]);
        let key = self.arguments(Arguments::from_iter([]));
        self.then_list(&key);
    }
}

fn is_wide_application(code: &[Instruction]) -> bool {
    let spills = code.iter().take_while(|it| matches!(it, Spill { .. })).count();
    spills > 0 && matches!(code[spills], Apply { .. } | TailApply { .. })
}
