//! Which registers a procedure still needs at each of its instructions.
//!
//! The collector looks at no others, so a frame keeps nothing alive that its code has finished with.

use hashbrown::HashMap;

use super::instruction::{Access, Instruction, Register};

/// A set of registers. Its last word is never 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Live(Vec<u64>);

impl Live {
    /// Visits each instruction, last first, with the registers that the code from there on may read
    /// before it writes them. Jumps go forward, so one pass is enough. The code is at address `start`.
    pub fn scan(code: &[Instruction], start: usize, mut visit: impl FnMut(usize, &Self)) {
        // For each target, how many jumps to it are still to come, and what is live there.
        let mut targets: HashMap<usize, (usize, Self)> = HashMap::new();
        for target in code.iter().filter_map(|it| it.target()) {
            targets.entry(target - start).or_default().0 += 1;
        }
        let mut live = Self::default();
        for (index, instruction) in code.iter().enumerate().rev() {
            if !instruction.falls_through() {
                live.0.clear();
            }
            live.remove(instruction, Access::Write);
            if let Some((jumps, there)) =
                instruction.target().and_then(|target| targets.get_mut(&(target - start)))
            {
                *jumps -= 1;
                let mut there = if *jumps == 0 { std::mem::take(there) } else { there.clone() };
                there.remove(instruction, Access::WriteOnJump);
                live.0.resize(live.0.len().max(there.0.len()), 0);
                live.0.iter_mut().zip(there.0).for_each(|(own, other)| *own |= other);
            }
            instruction.for_each_register(|register, access| {
                let word = usize::from(register / 64);
                if access == Access::Read {
                    live.0.resize(live.0.len().max(word + 1), 0);
                    live.0[word] |= 1 << (register % 64);
                }
            });
            visit(index, &live);
            if let Some((_, here)) = targets.get_mut(&index) {
                here.clone_from(&live);
            }
        }
    }

    fn remove(&mut self, instruction: &Instruction, written: Access) {
        instruction.for_each_register(|register, access| {
            if let Some(word) = self.0.get_mut(usize::from(register / 64)) {
                *word &= !(u64::from(access == written) << (register % 64));
            }
        });
        while self.0.pop_if(|last| *last == 0).is_some() {}
    }

    /// A bit for each of the first 64 registers.
    pub fn first_word(&self) -> u64 {
        self.0.first().copied().unwrap_or(0)
    }

    /// The registers, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = Register> {
        let words = self.0.iter().zip((0..).step_by(64));
        words.flat_map(|(&bits, first): (_, u32)| {
            members(bits).map(move |it| first as Register + it)
        })
    }

    /// The first register above all of these, `written` apart.
    pub fn end(&self, written: Option<Register>) -> Register {
        let mut ends = self.0.iter().enumerate().rev().filter_map(|(word, &bits)| {
            let own = written.filter(|&it| usize::from(it / 64) == word);
            let highest = (bits & !own.map_or(0, |it| 1 << (it % 64))).checked_ilog2()?;
            Some((64 * word) as Register + highest as Register + 1)
        });
        ends.next().unwrap_or(0)
    }
}

/// The bits that are set in a word.
#[inline(always)]
pub(super) fn members(bits: u64) -> impl Iterator<Item = Register> {
    let tails = std::iter::successors(Some(bits), |&bits| Some(bits & bits.wrapping_sub(1)));
    tails.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as Register)
}
