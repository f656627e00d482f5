//! What each instruction means, written once for both tiers.
//!
//! [`perform`] spells an instruction out in the few operations of a [`Tier`]. The interpreter does
//! those at once, and the native compiler emits code for them, so the two cannot drift apart.
//! Only fast paths are here. Both tiers leave everything else to `slow_paths`.

use skink_gc::ROW_WIDTH;

use super::instruction::Instruction::{self, *};
use super::instruction::{Address, Arguments, Register, Registers};
use crate::layout::{Definition, Header, Op, Procedure, Tag, Word};

/// Where a call's result goes: to a register, with the callee's frame at another. `None` returns it.
pub(crate) type Then = Option<(Register, Register)>;

/// A way to carry out instructions.
///
/// An operation that needs a value evaluates its register first. If the value is of the wrong kind,
/// or the result is no small integer, it gives up the whole instruction to the slow path. With an
/// `otherwise` it jumps there instead, and evaluates nothing.
pub(crate) trait Tier {
    /// A word, or the code that computes one.
    type Word: Copy;
    /// A truth value, or the code that computes one.
    type Flag: Copy;
    /// Why the rest of an instruction is not to be done.
    type Stop;

    fn get(&mut self, register: Register) -> Self::Word;
    fn set(&mut self, register: Register, word: Self::Word);
    fn constant(&mut self, word: Word) -> Self::Word;
    fn global(&mut self, definition: Definition) -> Self::Word;
    fn cell(&mut self, cell: u32) -> Self::Word;
    /// False, then true.
    fn truth(&self) -> [Word; 2];

    fn evaluate(&mut self, register: Register) -> Result<(), Self::Stop>;
    fn integer(&mut self, register: Register, otherwise: Address)
    -> Result<Self::Word, Self::Stop>;
    fn boolean(&mut self, register: Register) -> Result<Self::Word, Self::Stop>;
    fn pair(&mut self, register: Register, otherwise: Address) -> Result<Self::Word, Self::Stop>;
    /// What has fields, and is not evaluated. Only code from a forged checkpoint meets anything else,
    /// which either this or [`Self::halves`] must give up on.
    fn pointer(&mut self, register: Register) -> Result<Self::Word, Self::Stop> {
        Ok(self.get(register))
    }

    /// One of the five operations from `Add` to `Remainder`, on small integers.
    fn arithmetic(
        &mut self,
        op: Op,
        operands: [Self::Word; 2],
        otherwise: Address,
    ) -> Result<Self::Word, Self::Stop>;
    /// `Less` or `Greater` on small integers. Any other `op` asks whether two words are the same.
    fn compare(&mut self, op: Op, operands: [Self::Word; 2]) -> Self::Flag;
    fn select(&mut self, flag: Self::Flag, yes: Self::Word, no: Self::Word) -> Self::Word;

    fn fields(&mut self, node: Self::Word) -> [Self::Word; 2];
    /// The same, for what may also be a pair in a row.
    fn halves(&mut self, pair: Self::Word) -> [Self::Word; 2];
    fn build_row(&mut self, fields: &Registers<ROW_WIDTH>) -> Self::Word;
    fn fill(&mut self, node: Self::Word, fields: [Self::Word; 2]);
    fn build(&mut self, header: Header, fields: [Self::Word; 2]) -> Self::Word;

    /// Hears that an instruction has not needed its `otherwise`.
    fn succeed(&mut self, _otherwise: Address) {}
    fn jump(&mut self, target: Address);
    fn jump_if(&mut self, flag: Self::Flag, holds: bool, target: Address);
    /// Does `then` if a word is a node with this tag, and otherwise jumps.
    fn if_tag(&mut self, word: Self::Word, tag: Tag, target: Address, then: impl FnOnce(&mut Self));
    fn unless_arity(&mut self, function: Self::Word, arity: u16, target: Address);
    /// Goes on with the next instruction if a register's value is `nil`. Otherwise, it does `pair`.
    fn unless_nil(
        &mut self,
        list: Register,
        pair: impl FnOnce(&mut Self, Self::Word),
    ) -> Result<(), Self::Stop>;

    /// Takes the step with which a procedure starts.
    fn enter(&mut self, procedure: Procedure) -> Result<(), Self::Stop>;
    fn call(
        &mut self,
        procedure: Procedure,
        arguments: &Arguments,
        then: Then,
    ) -> Result<(), Self::Stop>;
    /// Calls a closure's code, or else the routine that suits the function.
    fn apply(
        &mut self,
        function: Register,
        arguments: &Arguments,
        sites: u32,
        then: Then,
    ) -> Result<(), Self::Stop>;
    fn spill(&mut self, place: usize, word: Self::Word);
    /// Empties the place too, since the collector looks at them all.
    fn unspill(&mut self, place: usize) -> Self::Word;
    /// The result for the key that has been spilled, or else [`Word::UNIT`].
    fn recall(&mut self, length: usize) -> Self::Word;
    fn memorize(&mut self, length: usize, result: Self::Word);
    fn pending_sites(&mut self) -> Self::Word;
    fn set_pending_sites(&mut self, sites: Self::Word, skipped: i8);

    fn give(&mut self, value: Self::Word) -> Result<(), Self::Stop>;
    fn give_new(&mut self, header: Header, fields: [Self::Word; 2]) -> Result<(), Self::Stop>;
    fn give_value_of(&mut self, register: Register) -> Result<(), Self::Stop>;
    fn give_up(&mut self) -> Result<(), Self::Stop>;
    fn count(&mut self, _calls: i32, _operations: u32) {}
    fn count_call(&mut self);
}

#[inline(always)]
pub(crate) fn perform<T: Tier>(tier: &mut T, instruction: &Instruction) -> Result<(), T::Stop> {
    match *instruction {
        Enter { procedure } => tier.enter(procedure)?,
        Move { to, from } => {
            let word = tier.get(from);
            tier.set(to, word);
        }
        Constant { to, value } => {
            let word = tier.constant(value);
            tier.set(to, word);
        }
        Global { to, definition } => {
            let graph = tier.global(definition);
            tier.set(to, graph);
        }
        Load { to, cell } => {
            let graph = tier.cell(cell);
            tier.set(to, graph);
        }
        Evaluate { register } => tier.evaluate(register)?,
        Fields { to, from } => {
            let node = tier.pointer(from)?;
            unpack(tier, to, node);
        }
        Unwind { ref to, rest, from } => {
            let mut function = tier.get(from);
            for register in to.iter() {
                let [left, right] = tier.fields(function);
                tier.set(register, right);
                function = left;
            }
            tier.set(rest, function);
        }
        Unpack { to, pair, otherwise } => {
            let pair = tier.pair(pair, otherwise)?;
            unpack(tier, to, pair);
            tier.succeed(otherwise);
        }

        Add { to, left, right, otherwise } => {
            let operands = [tier.integer(left, otherwise)?, tier.integer(right, otherwise)?];
            operate(tier, Op::Add, to, operands, otherwise)?;
        }
        Subtract { to, left, right, otherwise } => {
            let operands = [tier.integer(left, otherwise)?, tier.integer(right, otherwise)?];
            operate(tier, Op::Subtract, to, operands, otherwise)?;
        }
        Operate { op, to, left, right, otherwise } => {
            let operands = [tier.integer(left, otherwise)?, tier.integer(right, otherwise)?];
            operate(tier, op, to, operands, otherwise)?;
        }
        AddConstant { to, left, right, otherwise } => {
            let operands = [tier.integer(left, otherwise)?, tier.constant(right)];
            operate(tier, Op::Add, to, operands, otherwise)?;
        }
        OperateConstant { op, to, left, right, otherwise } => {
            let operands = [tier.integer(left, otherwise)?, tier.constant(right)];
            operate(tier, op, to, operands, otherwise)?;
        }

        Jump { target } => tier.jump(target),
        Unless { op, left, right, target } => {
            let operands = [tier.integer(left, 0)?, tier.integer(right, 0)?];
            let holds = tier.compare(op, operands);
            tier.jump_if(holds, false, target);
        }
        UnlessConstant { op, left, right, target } => {
            let operands = [tier.integer(left, 0)?, tier.constant(right)];
            let holds = tier.compare(op, operands);
            tier.jump_if(holds, false, target);
        }
        UnlessTrue { condition, target } => {
            let [no, _] = tier.truth();
            let value =
                if no.is_small() { tier.integer(condition, 0)? } else { tier.boolean(condition)? };
            let operands = [value, tier.constant(no)];
            let is_false = tier.compare(Op::Equal, operands);
            tier.jump_if(is_false, true, target);
        }
        UnlessNil { to, list, target } => tier.unless_nil(
            list,
            #[inline(always)]
            |tier, pair| {
                unpack(tier, to, pair);
                tier.jump(target);
            },
        )?,
        UnlessTag { tag, register, target } => {
            let word = tier.get(register);
            tier.if_tag(word, tag, target, |_| {});
        }
        UnlessArity { function, arity, target } => {
            let function = tier.get(function);
            tier.unless_arity(function, arity, target);
        }
        UnlessPartial { to, from, target } => {
            let word = tier.get(from);
            tier.if_tag(
                word,
                Tag::Partial,
                target,
                #[inline(always)]
                |tier| {
                    let [function, last] = tier.fields(word);
                    tier.set(to[0], function);
                    tier.set(to[1], last);
                    let sites = tier.pending_sites();
                    tier.set_pending_sites(sites, -1);
                },
            );
        }

        Build { to, fields, header } => {
            let fields = get_both(tier, fields);
            let node = tier.build(header, fields);
            tier.set(to, node);
        }
        Row { to, ref fields } => {
            let row = tier.build_row(fields);
            tier.set(to, row);
        }
        Wind { ref variables, to, header, code } => {
            let (mut function, link) = (tier.constant(code), header.link());
            for (variable, left) in variables.iter().zip((0..variables.count).rev()) {
                let fields = [function, tier.get(variable)];
                function = tier.build(if left == 0 { header } else { link }, fields);
            }
            tier.set(to, function);
        }
        Fill { node, fields } => {
            let (node, fields) = (tier.get(node), get_both(tier, fields));
            tier.fill(node, fields);
        }

        Call { ref arguments, to, frame, procedure } => {
            tier.call(procedure, arguments, Some((to, frame)))?
        }
        TailCall { ref arguments, procedure } => tier.call(procedure, arguments, None)?,
        Apply { ref arguments, to, frame, function, sites } => {
            tier.apply(function, arguments, sites, Some((to, frame)))?;
        }
        TailApply { ref arguments, function, sites } => {
            tier.apply(function, arguments, sites, None)?
        }
        Spill { ref from, first } => {
            for (register, place) in from.iter().zip(first.into()..) {
                let word = tier.get(register);
                tier.spill(place, word);
            }
        }
        Unspill { ref to, first } => {
            for (register, place) in to.iter().zip(first.into()..) {
                let word = tier.unspill(place);
                tier.set(register, word);
            }
        }
        Recall { to, length, target } => {
            let operands = [tier.recall(length.into()), tier.constant(Word::UNIT)];
            let is_missing = tier.compare(Op::Equal, operands);
            tier.jump_if(is_missing, true, target);
            tier.set(to, operands[0]);
        }
        Memorize { result, length } => {
            let result = tier.get(result);
            tier.memorize(length.into(), result);
        }
        SaveSites { to } => {
            let sites = tier.pending_sites();
            tier.set(to, sites);
        }
        RestoreSites { from, skipped } => {
            let sites = tier.get(from);
            tier.set_pending_sites(sites, skipped);
        }

        Return { from } => tier.give_value_of(from)?,
        ReturnValue { from } => {
            let value = tier.get(from);
            tier.give(value)?;
        }
        ReturnConstant { value } => {
            let value = tier.constant(value);
            tier.give(value)?;
        }
        ReturnNew { fields, header } => {
            let fields = get_both(tier, fields);
            tier.give_new(header, fields)?;
        }
        Derive { .. } | Reduce { .. } | Fail => tier.give_up()?,
        Count { calls, operations } => tier.count(calls, operations),
        CountCall => tier.count_call(),
    }
    Ok(())
}

#[inline(always)]
fn get_both<T: Tier>(tier: &mut T, [left, right]: [Register; 2]) -> [T::Word; 2] {
    [tier.get(left), tier.get(right)]
}

#[inline(always)]
fn unpack<T: Tier>(tier: &mut T, to: [Register; 2], node: T::Word) {
    let [left, right] = tier.halves(node);
    tier.set(to[0], left);
    tier.set(to[1], right);
}

#[inline(always)]
fn operate<T: Tier>(
    tier: &mut T,
    op: Op,
    to: Register,
    operands: [T::Word; 2],
    otherwise: Address,
) -> Result<(), T::Stop> {
    let result = match op {
        Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::Remainder => {
            tier.arithmetic(op, operands, otherwise)?
        }
        _ => predicate(tier, op, operands),
    };
    tier.set(to, result);
    Ok(())
}

#[inline(always)]
fn predicate<T: Tier>(tier: &mut T, op: Op, [left, right]: [T::Word; 2]) -> T::Word {
    let [no, yes] = tier.truth();
    let (no, yes, zero) = (tier.constant(no), tier.constant(yes), tier.constant(Word::ZERO));
    if !matches!(op, Op::And | Op::Or) {
        let holds = tier.compare(op, [left, right]);
        return tier.select(holds, yes, no);
    }
    let (left_is_zero, right_is_zero) =
        (tier.compare(Op::Equal, [left, zero]), tier.compare(Op::Equal, [right, zero]));
    let right = tier.select(right_is_zero, no, yes);
    if op == Op::And {
        tier.select(left_is_zero, no, right)
    } else {
        tier.select(left_is_zero, right, yes)
    }
}
