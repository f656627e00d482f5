//! Builds one procedure, with labels for addresses and as many registers as are asked for.
//!
//! The planner and the optimising compiler both write their code through this.

use super::install::{Assembly, Origin, Rejected};
use super::instruction::Instruction::{self, *};
use super::instruction::{Access, Address, MAX_APPLIED, MAX_ARGUMENTS, Register, Right};
use super::registers::allocate;
use crate::layout::{Op, Procedure, Site, Tag, Variable, Word};

/// A procedure in the making.
#[derive(Default)]
pub struct Assembler {
    instructions: Vec<(Instruction, Origin)>,
    application_sites: Vec<Site>,
    contexts: Vec<Origin>,
    /// The context of the instructions to come.
    pub(crate) context: u32,
    /// Label `n` is at `n - 1`, and is the index of an instruction.
    labels: Vec<usize>,
    /// The last instruction that a label is at. Those before it cannot be merged with what follows.
    fence: usize,
    /// The source variable of each register.
    variables: Vec<Variable>,
}

impl Assembler {
    /// A register that nothing else uses. Too many are noticed at the end.
    pub fn temporary(&mut self) -> Register {
        self.variables.push(Variable::NONE);
        (self.variables.len() - 1) as Register
    }

    /// The source variable that a register holds, for a profile.
    pub fn variable(&mut self, register: Register) -> &mut Variable {
        &mut self.variables[usize::from(register)]
    }

    /// How many instructions there are so far.
    pub(crate) fn length(&self) -> usize {
        self.instructions.len()
    }

    /// Puts the instructions to come inside an expression that waits for them, or calls them.
    pub(crate) fn enter_context(&mut self, site: Site) {
        self.contexts.push(Origin { site, context: self.context });
        self.context = self.contexts.len() as u32;
    }

    /// Adds an instruction.
    pub fn push(&mut self, instruction: Instruction, site: Site) {
        self.instructions.push((instruction, Origin { site, context: self.context }));
    }

    /// Pushes an instruction in place of the evaluations that it would make itself.
    pub fn push_evaluating(&mut self, instruction: Instruction, site: Site) {
        for register in instruction.evaluates().rev() {
            self.pop_if(|last| last == Evaluate { register });
        }
        self.push(instruction, site);
    }

    /// Takes the last instruction back, if it passes a test and nothing jumps past it.
    pub fn pop_if(
        &mut self,
        test: impl FnOnce(Instruction) -> bool,
    ) -> Option<(Instruction, Site)> {
        let is_open = self.instructions.len() > self.fence;
        let (last, origin) = self.instructions.pop_if(|&mut (last, _)| is_open && test(last))?;
        Some((last, origin.site))
    }

    /// Has the last instruction write to another register. Tells whether it wrote to `from` at all.
    pub fn redirect(&mut self, from: Register, to: Register) -> bool {
        let mut has_written = false;
        if let Some((last, _)) = self.instructions[self.fence..].last_mut() {
            last.for_each_register_mut(|register, access| {
                if (*register, access) == (from, Access::Write) {
                    (*register, has_written) = (to, true);
                }
            });
        }
        has_written
    }

    /// A label, to be placed after the jumps to it.
    pub fn label(&mut self) -> Address {
        self.labels.push(0);
        self.labels.len() as Address
    }

    /// Puts a label at the next instruction.
    pub fn place(&mut self, label: Address) {
        self.pop_if(|last| last == Jump { target: label });
        self.fence = self.instructions.len();
        self.labels[label as usize - 1] = self.fence;
    }

    /// Returns what is already a value. If it has only just been built, a waiting thunk's node will do.
    pub fn return_value(&mut self, from: Register, site: Site) {
        match self.pop_if(|last| matches!(last, Build { to, .. } if to == from)) {
            Some((Build { fields, header, .. }, site)) => {
                self.push(ReturnNew { fields, header }, site)
            }
            _ => self.push(ReturnValue { from }, site),
        }
    }

    /// Calls a procedure. With no register for the result, it is a tail call.
    pub fn call(
        &mut self,
        procedure: Procedure,
        given: &[Register],
        to: Option<Register>,
        site: Site,
    ) {
        let arguments = self.spill(given, site).iter().copied().collect();
        let call = |to| Call { arguments, to, frame: 0, procedure };
        self.push(to.map_or(TailCall { arguments, procedure }, call), site);
    }

    /// `to =` the pair in the box `from`, which is evaluated. Anything else is left to the rule, which fails.
    pub fn unbox(&mut self, to: Register, label: Word, from: Register, site: Site) {
        let ([found, rule], [wrong, right]) =
            ([(); 2].map(|()| self.temporary()), [(); 2].map(|()| self.label()));
        self.push(UnlessTag { tag: Tag::Plain, register: from, target: wrong }, site);
        self.push(Fields { to: [found, to], from }, site);
        // There are two labels, so this jumps for the one that is wanted.
        let op = if label == Word::ZERO { Op::Greater } else { Op::Less };
        self.push(UnlessConstant { op, left: found, right: label, target: right }, site);
        self.place(wrong);
        let wanted = self.temporary();
        self.push(Constant { to: rule, value: Op::Unbox.at(site) }, site);
        self.push(Constant { to: wanted, value: label }, site);
        self.apply(rule, (&[wanted, from], &[site; 2]), None, site);
        self.place(right);
    }

    /// Applies any function to arguments, each of which has the site of its application.
    pub fn apply(
        &mut self,
        mut function: Register,
        (given, sites): (&[Register], &[Site]),
        result: Option<Register>,
        site: Site,
    ) {
        let mut done = None;
        if let Ok(arity) = Register::try_from(given.len())
            && given.len() > MAX_APPLIED
        {
            let target = self.label();
            self.push_evaluating(Evaluate { register: function }, site);
            self.push(UnlessArity { function, arity, target }, site);
            let all = [given, &[function]].concat();
            let first = self.spill(&all, site);
            self.apply_once(function, (first, sites), result, site);
            done = result.map(|_| self.label());
            done.into_iter().for_each(|target| self.push(Jump { target }, site));
            self.place(target);
        }
        let mut parts = given.chunks(MAX_APPLIED).zip(sites.chunks(MAX_APPLIED)).peekable();
        while let Some(part) = parts.next() {
            let to = if parts.peek().is_some() { Some(self.temporary()) } else { result };
            self.apply_once(function, part, to, site);
            function = to.unwrap_or(function);
        }
        done.into_iter().for_each(|label| self.place(label));
    }

    fn apply_once(
        &mut self,
        function: Register,
        (given, sites): (&[Register], &[Site]),
        to: Option<Register>,
        site: Site,
    ) {
        let (arguments, first) = (given.iter().copied().collect(), self.application_sites.len());
        self.application_sites.extend(&sites[..given.len()]);
        let sites = first as u32 + 1;
        let apply = |to| Apply { arguments, to, frame: 0, function, sites };
        self.push_evaluating(to.map_or(TailApply { arguments, function, sites }, apply), site);
    }

    /// Sets aside the arguments that one instruction has no room for, and gives the others.
    fn spill<'g>(&mut self, given: &'g [Register], site: Site) -> &'g [Register] {
        let (direct, spilled) = given.split_at(given.len().min(MAX_ARGUMENTS));
        self.spill_all(spilled, site);
        direct
    }

    fn spill_all(&mut self, given: &[Register], site: Site) {
        for (first, from) in spill_places(given) {
            self.push(Spill { from: from.iter().copied().collect(), first }, site);
        }
    }

    /// Sets a register to the result for a key of values, or jumps if none is remembered.
    pub fn recall(&mut self, key: &[Register], to: Register, target: Address, site: Site) {
        self.spill_all(key, site);
        self.push(Recall { to, length: key.len() as u16, target }, site);
    }

    /// Makes the entry for such a key.
    pub fn memorize(&mut self, key: &[Register], result: Register, site: Site) {
        self.spill_all(key, site);
        self.push(Memorize { result, length: key.len() as u16 }, site);
    }

    /// The procedure that starts with `parameters` set, and runs `prologue` first.
    pub fn finish(
        self,
        parameters: &[Register],
        prologue: Vec<Instruction>,
        site: Site,
    ) -> Result<Assembly, Rejected> {
        if self.variables.len() > usize::from(Register::MAX) {
            return Err(Rejected::TooLarge);
        }
        let (parameters, spilled) = parameters.split_at(parameters.len().min(MAX_ARGUMENTS));
        let unspill = spill_places(spilled)
            .map(|(first, to)| Unspill { to: to.iter().copied().collect(), first });
        let mut instructions: Vec<_> =
            unspill.chain(prologue).map(|it| (it, site.into())).collect();
        let first = instructions.len() + 1;
        instructions.extend(self.instructions);
        for target in instructions.iter_mut().filter_map(|(it, _)| it.target_mut()) {
            *target = (first + self.labels[*target as usize - 1]) as Address;
        }
        Ok(Assembly {
            parameters: parameters.len() as u8,
            variables: allocate(&mut instructions, parameters, &self.variables),
            site,
            instructions,
            contexts: self.contexts,
            application_sites: self.application_sites,
            ..Assembly::default()
        })
    }
}

fn spill_places(spilled: &[Register]) -> impl Iterator<Item = (u16, &[Register])> {
    spilled
        .chunks(MAX_ARGUMENTS)
        .enumerate()
        .map(|(index, it)| ((index * MAX_ARGUMENTS) as u16, it))
}

impl Instruction {
    /// The instruction for `to = left op right`.
    pub fn operation(
        op: Op,
        to: Register,
        left: Register,
        right: Right,
        otherwise: Address,
    ) -> Self {
        match (op, right) {
            (Op::Add, Right::Small(right)) => AddConstant { to, left, right, otherwise },
            (Op::Subtract, Right::Small(it)) if let Some(negated) = it.scaled().checked_neg() => {
                AddConstant { to, left, right: Word::from_scaled(negated), otherwise }
            }
            (_, Right::Small(right)) => OperateConstant { op, to, left, right, otherwise },
            (Op::Add, Right::Register(right)) => Add { to, left, right, otherwise },
            (Op::Subtract, Right::Register(right)) => Subtract { to, left, right, otherwise },
            (_, Right::Register(right)) => Operate { op, to, left, right, otherwise },
        }
    }

    /// The branch that does the work of this comparison, and of the test of its result.
    pub fn as_branch(self, result: Register, target: Address) -> Option<Self> {
        let is_comparison = |op| matches!(op, Op::Less | Op::Greater | Op::Equal);
        match self {
            Operate { op, to, left, right, .. } if to == result && is_comparison(op) => {
                Some(Unless { op, left, right, target })
            }
            OperateConstant { op, to, left, right, .. }
                if to == result && (is_comparison(op) || matches!(op, Op::Alike | Op::Same)) =>
            {
                Some(UnlessConstant { op, left, right, target })
            }
            _ => None,
        }
    }
}

impl Op {
    /// The operator that gives the same result with its operands the other way round.
    pub fn mirrored(self) -> Option<Self> {
        match self {
            Self::Less => Some(Self::Greater),
            Self::Greater => Some(Self::Less),
            Self::Subtract | Self::Divide | Self::Remainder => None,
            _ => Some(self),
        }
    }
}
