//! Integers to and from their decimal digits.
//!
//! One conversion of a giant number would take seconds, and could not be stopped. So the number is
//! split in halves by powers of ten, with a look at the time limit after each multiplication.

use dashu_int::ops::{BitTest, DivRem, DivRemEuclid, UnsignedAbs};
use dashu_int::{IBig, UBig, Word};

use super::Sink;
use crate::diagnostic::Result;
use crate::stop::check_now;

/// A number of this many digits is converted in one go.
const PIECE_DIGITS: usize = 4096;
/// Up to this size a divisor is used as it is, and not through its reciprocal.
const SHORT_BITS: usize = 1 << 16;
/// In bytes. An integer no longer than this is one limb.
const SHORTEST_LIMB: usize = 32 << 10;
/// The powers, their reciprocals and one multiplication take up to this many times the largest power.
const WORKING_FACTOR: usize = 36;

/// The number that a run of ASCII digits spells.
pub(super) fn read_integer(digits: &str) -> UBig {
    read_halves(digits, &powers_until(|powers| PIECE_DIGITS << powers.len() >= digits.len()))
}

/// How an integer is converted to decimal. With more limbs that takes less memory, and more time.
#[derive(Clone, Copy)]
pub(crate) struct Conversion {
    /// The integer is cut into at least so many limbs, unless they would be short.
    limbs: usize,
}

impl Conversion {
    /// From the fastest to the smallest.
    pub const ALL: [Self; 4] =
        [Self { limbs: 1 }, Self { limbs: 8 }, Self::MODEST, Self { limbs: 128 }];
    pub const MODEST: Self = Self { limbs: 32 };

    fn longest_limb(self, value: &IBig) -> usize {
        (integer_bytes(value) / self.limbs).max(SHORTEST_LIMB)
    }

    /// The most bytes that writing an integer takes, besides the integer.
    pub fn working_space(self, value: &IBig) -> usize {
        let bytes = integer_bytes(value);
        bytes + WORKING_FACTOR * self.longest_limb(value).min(bytes)
    }

    /// Writes an integer in decimal, a piece at a time.
    pub fn write(self, value: &IBig, out: Sink) -> Result<()> {
        if value.bit_len() <= 3 * PIECE_DIGITS {
            return out(&value.to_string());
        }
        if *value < IBig::ZERO {
            out("-")?;
        }
        let bits = [8 * integer_bytes(value), 8 * self.longest_limb(value)];
        let is_enough = |power: &UBig| 2 * power.bit_len() - 2 >= bits[0].min(bits[1]);
        let powers = powers_until(|powers| powers.last().is_some_and(is_enough));
        let divisors: Vec<_> = powers.into_iter().map(Divisor::new).collect();
        let (largest, smaller) = divisors.split_last().expect("there is a power");
        if bits[0] <= bits[1] {
            return write_halves(value.unsigned_abs(), &divisors, false, out);
        }
        let mut digits = largest.digits_of(value.as_sign_words().1).into_iter().rev().enumerate();
        digits.try_for_each(|(place, digit)| write_halves(digit, smaller, place > 0, out))
    }
}

/// The memory that an integer's digits take.
pub(crate) fn integer_bytes(value: &IBig) -> usize {
    size_of_val(value.as_sign_words().1)
}

/// Stands for an integer that is too large to find even the first digits of quickly.
pub(crate) fn describe_integer(value: &IBig) -> String {
    let words = value.as_sign_words().1;
    let unused = words.last().map_or(0, |last| last.leading_zeros() as usize);
    format!("<an integer of {} bits>", 8 * size_of_val(words) - unused)
}

/// Ten to the power [`PIECE_DIGITS`], its square, the square of that, and so on.
fn powers_until(are_enough: impl Fn(&[UBig]) -> bool) -> Vec<UBig> {
    let mut powers: Vec<UBig> = Vec::new();
    while !are_enough(&powers) {
        powers.push(powers.last().map_or_else(|| UBig::from(10_u8).pow(PIECE_DIGITS), UBig::sqr));
        check_now();
    }
    powers
}

/// Reads a number that is less than the square of the last power.
fn read_halves(digits: &str, powers: &[UBig]) -> UBig {
    let Some((power, smaller)) = powers.split_last() else {
        return digits.parse().expect("the lexer takes only digits");
    };
    let low_digits = PIECE_DIGITS << smaller.len();
    if digits.len() <= low_digits {
        return read_halves(digits, smaller);
    }
    let (high, low) = digits.split_at(digits.len() - low_digits);
    let (high, low) = (read_halves(high, smaller), read_halves(low, smaller));
    check_now();
    high * power + low
}

/// Writes a number that is less than the square of the last power. If `is_padded`, leading zeros
/// fill that width.
fn write_halves(number: UBig, powers: &[Divisor], is_padded: bool, out: Sink) -> Result<()> {
    let Some((power, smaller)) = powers.split_last() else {
        let width = if is_padded { PIECE_DIGITS } else { 0 };
        return out(&format!("{number:0width$}"));
    };
    if !is_padded && number < power.value {
        return write_halves(number, smaller, false, out);
    }
    let (high, low) = power.divide(number);
    check_now();
    write_halves(high, smaller, is_padded, out)?;
    write_halves(low, smaller, true, out)
}

/// Divides by multiplying with a reciprocal, which is Barrett's method. One division of giant numbers
/// takes as long as about eight multiplications, with no chance to stop in between.
struct Divisor {
    value: UBig,
    reciprocal: Option<UBig>,
}

impl Divisor {
    fn new(value: UBig) -> Self {
        Self { reciprocal: (value.bit_len() > SHORT_BITS).then(|| reciprocal(&value)), value }
    }

    /// The digits of a number in this base, lowest first. They are found by short division, with
    /// limbs just shorter than the base, so that no product is much larger than the base is.
    fn digits_of(&self, number: &[Word]) -> Vec<UBig> {
        let words = (self.value.bit_len() - 1) / Word::BITS as usize;
        let mut limbs: Vec<_> = number.chunks(words).map(UBig::from_words).collect();
        let mut digits = Vec::new();
        while !limbs.is_empty() {
            let mut carry = UBig::ZERO;
            for limb in limbs.iter_mut().rev() {
                let part = (carry << (words * Word::BITS as usize)) + std::mem::take(limb);
                (*limb, carry) = self.divide(part);
                // The quotient has the capacity of the product that it was cut from.
                *limb = UBig::from_words(limb.as_words());
            }
            digits.push(UBig::from_words(carry.as_words()));
            while limbs.pop_if(|limb| limb.is_zero()).is_some() {}
        }
        digits
    }

    /// The quotient and remainder of a number that is less than the divisor's square.
    fn divide(&self, number: UBig) -> (UBig, UBig) {
        let Some(reciprocal) = &self.reciprocal else { return number.div_rem(&self.value) };
        let bits = self.value.bit_len();
        let estimate = ((&number >> (bits - 1)) * reciprocal) >> (bits + 1);
        check_now();
        // The estimate is off by a few at most, so this division is quick. It makes the result exact.
        let excess = IBig::from(number) - &estimate * &self.value;
        let (correction, remainder) = excess.div_rem_euclid(self.value.as_ibig());
        ((estimate + correction).unsigned_abs(), remainder)
    }
}

/// About `2^(2n) / value`, where `value` has `n` bits. One step of Newton's method doubles the
/// precision of the reciprocal of its leading half.
fn reciprocal(value: &UBig) -> UBig {
    let bits = value.bit_len();
    if bits <= SHORT_BITS {
        return (UBig::ONE << (2 * bits)) / value;
    }
    // A little more than half, so that rounding errors do not grow.
    let leading = bits / 2 + 16;
    let rough = reciprocal(&(value >> (bits - leading)));
    let square = rough.sqr();
    check_now();
    let product = square * value;
    check_now();
    (rough << (bits - leading + 1)) - (product >> (2 * leading))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reciprocal_is_right_to_its_last_bits() {
        let power = UBig::ONE << (3 * SHORT_BITS);
        for value in [&power - 1_u8, power, UBig::from(10_u8).pow(70_000)] {
            let exact = (UBig::ONE << (2 * value.bit_len())) / &value;
            assert!((IBig::from(reciprocal(&value)) - exact).bit_len() <= 2);
        }
    }

    #[test]
    fn the_digits_are_those_of_a_plain_conversion() {
        let ten = IBig::from(10);
        for digits in [0, 3700, 4095, 4096, 4097, 8192, 16_384, 20_000, 70_000, 131_072, 200_000] {
            let power = ten.pow(digits);
            for value in [&power - 1, &power + 7, -&power, IBig::from(3).pow(2 * digits)] {
                let mut text = String::new();
                let gather = &mut |piece: &str| {
                    text += piece;
                    Ok(())
                };
                Conversion::MODEST.write(&value, gather).unwrap();
                assert!(text == value.to_string(), "near 10^{digits}");
                let read = read_integer(text.trim_start_matches('-'));
                assert!(read == value.unsigned_abs(), "near 10^{digits}");
            }
        }
    }
}
