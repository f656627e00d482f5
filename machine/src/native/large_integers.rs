//! Machine code for an operation that has met large integers. It calls the heap, and does not bail out.

use cranelift_codegen::ir::condcodes::IntCC;

use super::context::field;
use super::translator::{Known, Translator};
use crate::bytecode::meaning::Tier;
use crate::bytecode::{Address, Destination, Instruction, Right};
use crate::layout::Word;

impl Translator<'_> {
    /// Evaluates the operands, and makes the detour that the code for small integers will take.
    pub fn prepare_for_large_integers(&mut self, instruction: &Instruction) {
        let Some((op, left, right, destination)) = instruction.as_operation() else { return };
        for register in instruction.evaluates() {
            let Ok(()) = self.evaluate(register);
        }
        let (detour, next) = (self.block(), (self.subject.start + self.index + 1) as Address);
        self.aside(detour, |this| {
            let right = match right {
                Right::Register(register) => this.read(register).value,
                Right::Small(word) => this.number(word.scaled()),
            };
            // Like the slow path, this takes a step.
            let (fuel, left) = (this.require_fuel(), this.read(left).value);
            let op = op as i64 | i64::from(this.site().unwrap_or_default().0) << 8;
            let [context, op] = [this.target.context as i64, op].map(|it| this.number(it));
            let result = this.call_helper(field!(operate), [context, op, left, right]);
            let is_declined = this.test(IntCC::Equal, result, Word::UNIT.scaled());
            this.require(is_declined, false, 0);
            this.take_step(fuel);
            match destination {
                Destination::Set(to) => this.write(to, Known::value(result)),
                Destination::JumpUnless(target) => {
                    let is_false = this.test(IntCC::Equal, result, this.target.truth[0].scaled());
                    this.require(is_false, false, target);
                }
            }
            this.jump_to(next);
        });
        self.detour = Some(detour);
    }
}
