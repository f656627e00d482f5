//! Walks that treat all statements alike.

use std::rc::Rc;
use std::slice::{from_mut, from_ref};

use super::form::{Atom, Block, Call, End, Function, Statement, Value, Variable};

impl Value {
    pub fn operands(&self) -> &[Atom] {
        match self {
            Self::Evaluate(it) | Self::Undelay(it) | Self::Delay(it) | Self::Select(_, it) => {
                from_ref(it)
            }
            Self::Operate(_, both) | Self::Pair(both) => both,
            Self::Call(call) => &call.operands,
            Self::Memo(all) => all,
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Atom] {
        match self {
            Self::Evaluate(it) | Self::Undelay(it) | Self::Delay(it) | Self::Select(_, it) => {
                from_mut(it)
            }
            Self::Operate(_, both) | Self::Pair(both) => both,
            Self::Call(call) => &mut call.operands,
            Self::Memo(all) => all,
        }
    }
}

impl<'a> Statement<'a> {
    /// The atoms that it uses, apart from those inside its blocks and functions.
    pub fn operands(&self) -> &[Atom] {
        match self {
            Self::Let { value, .. } => value.operands(),
            Self::Unpack { pair, .. } => from_ref(pair),
            Self::Functions { .. } | Self::Join { .. } => &[],
        }
    }

    pub fn rename_shallowly(&mut self, rename: impl Fn(Atom) -> Atom) {
        let operands = match self {
            Self::Let { value, .. } => value.operands_mut(),
            Self::Unpack { pair, .. } => from_mut(pair),
            Self::Functions { .. } | Self::Join { .. } => &mut [],
        };
        operands.iter_mut().for_each(|atom| *atom = rename(*atom));
        self.functions_mut().for_each(|function| function.rename_described(&rename));
    }

    pub fn members(&self) -> &[(Variable, Rc<Function<'a>>)] {
        if let Self::Functions { members, .. } = self { members } else { &[] }
    }

    /// The functions that it builds, to be changed.
    pub fn functions_mut(&mut self) -> impl Iterator<Item = &mut Function<'a>> {
        let members =
            if let Self::Functions { members, .. } = self { &mut members[..] } else { &mut [] };
        members.iter_mut().map(|(_, function)| Rc::make_mut(function))
    }

    /// The variables that it binds for the statements after it.
    pub fn bound(&self) -> impl Iterator<Item = Variable> {
        let plain = match self {
            Self::Let { variable, .. } => from_ref(variable),
            Self::Unpack { fields, .. } => fields,
            Self::Join { parameters, .. } => parameters,
            Self::Functions { .. } => &[],
        };
        plain.iter().copied().chain(self.members().iter().map(|&(variable, _)| variable))
    }

    /// The variables that it uses, counting the captures of its functions but not its blocks.
    pub fn used(&self) -> impl Iterator<Item = Variable> {
        let captured = self.members().iter().flat_map(|(_, function)| &function.captures);
        self.operands().iter().filter_map(|atom| atom.variable()).chain(captured.copied())
    }

    pub fn is_selector(&self) -> bool {
        matches!(self, Self::Let { value: Value::Select(..), .. })
    }

    pub fn call(&self) -> Option<&Call> {
        if let Self::Let { value: Value::Call(call), .. } = self { Some(call) } else { None }
    }
}

impl<'a> End<'a> {
    pub fn operands(&self) -> &[Atom] {
        match self {
            Self::Return(atom, _) => from_ref(atom),
            Self::Call(call) => &call.operands,
            Self::If(choice) => from_ref(&choice.operand),
            Self::Jump(_, arguments) => arguments,
            Self::Fail(_) => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Atom] {
        match self {
            Self::Return(atom, _) => from_mut(atom),
            Self::Call(call) => &mut call.operands,
            Self::If(choice) => from_mut(&mut choice.operand),
            Self::Jump(_, arguments) => arguments,
            Self::Fail(_) => &mut [],
        }
    }

    pub fn rename_shallowly(&mut self, rename: impl Fn(Atom) -> Atom) {
        self.operands_mut().iter_mut().for_each(|atom| *atom = rename(*atom));
    }

    pub fn call(&self) -> Option<&Call> {
        if let Self::Call(call) = self { Some(call) } else { None }
    }

    pub fn branches(&self) -> &[Block<'a>] {
        if let Self::If(choice) = self { &choice.branches } else { &[] }
    }

    pub fn branches_mut(&mut self) -> &mut [Block<'a>] {
        if let Self::If(choice) = self { &mut choice.branches } else { &mut [] }
    }
}

impl<'a> Function<'a> {
    /// Whether any descriptor in it, or its own, mentions a variable.
    pub fn describes(&self, variable: Variable) -> bool {
        self.described_within().any(|atom| atom == variable.into())
    }

    /// The atoms that its descriptor mentions.
    pub fn described(&self) -> impl Iterator<Item = Atom> {
        self.descriptor.iter().flat_map(|it| &it.blanks).map(|&(_, atom)| atom)
    }

    /// The same, for the functions inside it too.
    pub fn described_within(&self) -> impl Iterator<Item = Atom> {
        let members =
            self.body.blocks(true).flat_map(|block| &block.statements).flat_map(Statement::members);
        members.flat_map(|(_, function)| function.described()).chain(self.described())
    }

    pub fn rename_described(&mut self, mut rename: impl FnMut(Atom) -> Atom) {
        let blanks = self.descriptor.iter_mut().flat_map(|it| &mut it.blanks);
        blanks.for_each(|(_, atom)| *atom = rename(*atom));
    }
}

impl<'a> Block<'a> {
    /// This block and all those inside it; with `enters_functions`, their functions' bodies too.
    pub fn blocks(&self, enters_functions: bool) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let block = pending.pop()?;
            for statement in &block.statements {
                match statement {
                    Statement::Join { body, .. } => pending.push(body),
                    Statement::Functions { members, .. } if enters_functions => {
                        pending.extend(members.iter().map(|(_, function)| &function.body));
                    }
                    _ => {}
                }
            }
            pending.extend(block.end.branches());
            Some(block)
        })
    }

    /// Changes this block, and then all those that are inside it, functions included.
    pub fn for_each_block_mut(&mut self, mut change: impl FnMut(&mut Self)) {
        let mut pending = vec![self];
        while let Some(block) = pending.pop() {
            change(block);
            for statement in &mut block.statements {
                match statement {
                    Statement::Join { body, .. } => pending.push(body),
                    _ => pending.extend(statement.functions_mut().map(|it| &mut it.body)),
                }
            }
            pending.extend(block.end.branches_mut());
        }
    }

    /// Changes each block that ends by leaving the function that this is the body of.
    pub fn for_each_exit_mut(&mut self, change: &mut impl FnMut(&mut Self)) {
        for statement in &mut self.statements {
            if let Statement::Join { body, .. } = statement {
                body.for_each_exit_mut(change);
            }
        }
        match &mut self.end {
            End::If(choice) => {
                choice.branches.iter_mut().for_each(|it| it.for_each_exit_mut(change))
            }
            End::Return(..) | End::Call(_) => change(self),
            End::Jump(..) | End::Fail(_) => {}
        }
    }

    /// Every call, at any depth.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.blocks(true).flat_map(|block| {
            block.statements.iter().filter_map(Statement::call).chain(block.end.call())
        })
    }

    pub fn for_each_call_mut(&mut self, mut change: impl FnMut(&mut Call)) {
        self.for_each_block_mut(|block| {
            for statement in &mut block.statements {
                if let Statement::Let { value: Value::Call(call), .. } = statement {
                    change(call);
                }
            }
            if let End::Call(call) = &mut block.end {
                change(call);
            }
        });
    }

    /// Every atom that code uses, at any depth. Descriptors are no code.
    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.blocks(true).flat_map(|block| {
            let operands = block.statements.iter().flat_map(Statement::operands);
            operands.chain(block.end.operands()).copied()
        })
    }

    /// Renames the atoms of this block's own statements and end, and of their descriptors.
    pub fn rename_shallowly(&mut self, rename: impl Fn(Atom) -> Atom) {
        for statement in &mut self.statements {
            statement.rename_shallowly(&rename);
        }
        self.end.rename_shallowly(&rename);
    }

    /// How many statements and ends there are at any depth, or a little over `limit` if more.
    pub fn size_up_to(&self, limit: usize) -> usize {
        let mut size = 0;
        for block in self.blocks(true) {
            size += block.statements.len() + 1;
            if size > limit {
                break;
            }
        }
        size
    }
}
