//! Arithmetic on large integers, in as much memory as there is room for.
//!
//! Dashu's fast methods work in many times the size of their operands. Where that does not fit, the
//! operands are cut into blocks, which are multiplied and divided as digits are at school.

use dashu_int::{IBig, Sign, UBig, Word};

use crate::layout::Op;

/// Dashu multiplies and divides within this many times the size of both operands. The most measured
/// is 6.4, on x86-64 without FMA. Other targets have other methods, and get a wider margin.
const WORKING_FACTOR: usize =
    if cfg!(all(target_arch = "x86_64", not(target_feature = "fma"))) { 7 } else { 12 };
/// With shorter blocks the work would take time quadratic in the operands.
const SHORTEST_BLOCK: usize = 1 << 13;

/// The bytes that an operation takes besides its operands, its result included.
#[derive(Clone, Copy)]
pub struct WorkingSpace {
    /// With less, it cannot be done.
    pub least: usize,
    /// With less, it is slower.
    pub ample: usize,
    /// The most that the result takes.
    pub result: usize,
}

impl WorkingSpace {
    /// The space of a sum, difference, product, quotient or remainder. Other operations take none.
    #[inline(always)]
    pub fn of(op: Op, left: &IBig, right: &IBig) -> Self {
        let (left, right) =
            (size_of_val(left.as_sign_words().1), size_of_val(right.as_sign_words().1));
        let (longer, shorter) = (left.max(right), left.min(right));
        // A short operand is applied to the long one a piece at a time.
        let scratch = WORKING_FACTOR * (longer + shorter).min(5 * shorter);
        let (result, scratch) = match op {
            Op::Add | Op::Subtract => (longer, 0),
            Op::Multiply => (left + right, scratch),
            Op::Divide | Op::Remainder if left < right => (left, 0),
            Op::Divide | Op::Remainder => (left, right + scratch),
            _ => (0, 0),
        };
        // By blocks, the result is made in a vector and then copied.
        let by_blocks = result + result.max(space_of_block(op) * SHORTEST_BLOCK);
        Self { least: by_blocks.min(result + scratch), ample: result + scratch, result }
    }
}

/// The bytes that one step takes for each word of a block. It copies two blocks to multiply, or three
/// to divide, and has a result.
fn space_of_block(op: Op) -> usize {
    (if op == Op::Multiply { 2 } else { 3 }) * (WORKING_FACTOR + 2) * size_of::<Word>()
}

/// A sum, difference, product, quotient or remainder, in `room` bytes or else in the
/// [least](WorkingSpace::least) that it can. A divisor must not be zero.
#[inline(always)]
pub fn calculate(op: Op, left: &IBig, right: &IBig, room: usize) -> IBig {
    match op {
        Op::Add => left + right,
        Op::Subtract => left - right,
        _ if room < WorkingSpace::of(op, left, right).ample => {
            let result = size_of_val(left.as_sign_words().1) + size_of_val(right.as_sign_words().1);
            let block = room.saturating_sub(result) / space_of_block(op);
            by_blocks(op, left, right, block.max(SHORTEST_BLOCK))
        }
        Op::Multiply => left * right,
        Op::Divide => left / right,
        _ => left % right,
    }
}

#[cold]
fn by_blocks(op: Op, left: &IBig, right: &IBig, block: usize) -> IBig {
    let ((sign, left), (other_sign, right)) = (left.as_sign_words(), right.as_sign_words());
    let (sign, words) = if op == Op::Multiply {
        let mut product = vec![0; left.len() + right.len()];
        add_product(&mut product, Sign::Positive, left, right, block);
        (sign * other_sign, product)
    } else {
        let (quotient, remainder) = divide(left, right, block);
        if op == Op::Divide { (sign * other_sign, quotient) } else { (sign, remainder) }
    };
    skink_gc::release_freed_memory();
    IBig::from_parts(sign, UBig::from_words(&words))
}

/// Long division. Each guess at a block of the quotient is never too large, and so is never undone.
fn divide(dividend: &[Word], divisor: &[Word], block: usize) -> (Vec<Word>, Vec<Word>) {
    let mut quotient = vec![0; (dividend.len() + 1).saturating_sub(divisor.len())];
    let mut rest = dividend.to_vec();
    let ignored = divisor.len().saturating_sub(block);
    let leading = UBig::from_words(&divisor[ignored..]) + u8::from(ignored > 0);
    let by_digits = |rest: &[Word]| rest.iter().rev().cmp(divisor.iter().rev());
    while rest.len().cmp(&divisor.len()).then_with(|| by_digits(&rest)).is_ge() {
        let start = rest.len().saturating_sub(2 * block).max(ignored);
        let guess = (UBig::from_words(&rest[start..]) / &leading).max(UBig::ONE);
        let (guess, place) = (guess.as_words(), start - ignored);
        add_product(&mut rest[place..], Sign::Negative, guess, divisor, block);
        add(&mut quotient[place..], Sign::Positive, guess);
        rest.truncate(rest.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1));
        // What is left shrinks as the quotient's pages are filled.
        rest.shrink_to_fit();
    }
    (quotient, rest)
}

fn add_product(total: &mut [Word], sign: Sign, left: &[Word], right: &[Word], block: usize) {
    for (row, left) in left.chunks(block).map(UBig::from_words).enumerate() {
        for (column, right) in right.chunks(block).map(UBig::from_words).enumerate() {
            add(&mut total[(row + column) * block..], sign, (&left * right).as_words());
        }
    }
}

/// Adds or subtracts in place. The result must fit, and not be negative.
fn add(total: &mut [Word], sign: Sign, term: &[Word]) {
    let step = if sign == Sign::Positive { Word::overflowing_add } else { Word::overflowing_sub };
    let (mut place, mut carry) = (0, false);
    while place < term.len() || carry {
        let (word, first) = step(total[place], term.get(place).copied().unwrap_or(0));
        let (word, second) = step(word, carry.into());
        (total[place], carry, place) = (word, first || second, place + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_give_what_one_operation_does() {
        let power = |words: usize| IBig::ONE << (words * Word::BITS as usize);
        let mut values = vec![IBig::ONE, IBig::from(-7)];
        for words in [1, 2, 3, 5, 8, 13, 31] {
            let mixed = IBig::from(3).pow(40 * words);
            values.extend([power(words), power(words) - 1, power(words) + 1, -&mixed, mixed]);
        }
        for left in values.iter().chain([&IBig::ZERO]) {
            for (right, block) in values.iter().flat_map(|it| [(it, 2), (it, 3), (it, 7)]) {
                for op in [Op::Multiply, Op::Divide, Op::Remainder] {
                    let expected = calculate(op, left, right, usize::MAX);
                    assert_eq!(
                        by_blocks(op, left, right, block),
                        expected,
                        "{left} {op:?} {right}"
                    );
                }
            }
        }
    }
}
