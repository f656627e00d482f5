//! Packs a procedure's registers, so that its frame is small (linear scan).
//!
//! Jumps only go forward. So a register is free once the last instruction that names it has passed.

use std::collections::BTreeSet;

use super::install::{LiveRange, Origin};
use super::instruction::{Access, Address, Instruction, Register};
use crate::layout::Variable;

/// Renumbers the registers, `parameters` first. `sources` has the source variable of each.
pub(super) fn allocate(
    instructions: &mut [(Instruction, Origin)],
    parameters: &[Register],
    sources: &[Variable],
) -> Vec<LiveRange> {
    let mut last_use: Vec<Address> = vec![0; sources.len()];
    for (&(instruction, _), address) in instructions.iter().zip(1..) {
        instruction.for_each_register(|register, _| last_use[usize::from(register)] = address);
    }
    let mut frame =
        Frame { sources, last_use, places: vec![None; sources.len()], ..Frame::default() };
    parameters.iter().for_each(|&parameter| _ = frame.place(parameter, 0));
    frame.release(parameters, 0);
    let mut named = Vec::new();
    for ((instruction, _), address) in instructions.iter_mut().zip(1..) {
        let mut is_reading = true;
        instruction.for_each_register_mut(|register, access| {
            // What an instruction reads for the last time can take its result.
            if access != Access::Read && std::mem::take(&mut is_reading) {
                frame.release(&std::mem::take(&mut named), address);
            }
            named.push(*register);
            *register = frame.place(*register, address);
        });
        frame.release(&named, address);
        named.clear();
    }
    frame.ranges
}

#[derive(Default)]
struct Frame<'f> {
    sources: &'f [Variable],
    last_use: Vec<Address>,
    places: Vec<Option<Register>>,
    free: BTreeSet<Register>,
    size: Register,
    ranges: Vec<LiveRange>,
}

impl Frame<'_> {
    fn place(&mut self, old: Register, address: Address) -> Register {
        let old = usize::from(old);
        *self.places[old].get_or_insert_with(|| {
            let register = self.free.pop_first().unwrap_or(self.size);
            self.size = self.size.max(register + 1);
            let (addresses, variable) = (address..=self.last_use[old], self.sources[old]);
            let range = LiveRange { register, addresses, variable };
            self.ranges.extend((variable != Variable::NONE).then_some(range));
            register
        })
    }

    fn release(&mut self, registers: &[Register], address: Address) {
        let ended =
            registers.iter().map(|&it| usize::from(it)).filter(|&it| self.last_use[it] == address);
        self.free.extend(ended.filter_map(|it| self.places[it].take()));
    }
}
