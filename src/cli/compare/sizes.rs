//! The value of `--sweep`.

use crate::cli::flags::count;

const MOST_SIZES: usize = 200;

/// In order, and each once.
#[derive(Clone)]
pub(super) struct Sizes(pub Vec<u64>);

/// Reads numbers and doubling ranges, with commas between them.
pub(super) fn sizes(text: &str) -> Result<Sizes, &'static str> {
    let number = |text: &str| {
        count(text.trim()).map_err(|_| "expected whole numbers, such as 100,200,400 or 100..6400")
    };
    // `1,000` would else be the sizes 1 and 0.
    let is_padded = |item: &str| matches!(item.trim().as_bytes(), [b'0', b'0'..=b'9', ..]);
    if text.split(',').skip(1).any(is_padded) {
        return Err("a comma parts two sizes, so write a thousand as 1000 or 1_000");
    }
    let mut sizes = Vec::new();
    for item in text.split(',') {
        let (from, to) = item.split_once("..").unwrap_or((item, item));
        match (number(from)?, number(to)?) {
            (0, 0) => sizes.push(0),
            (0, _) => return Err("a range doubles, so it cannot start at 0"),
            (from, to) if from > to => {
                return Err("a range must go from the smaller to the larger");
            }
            (from, to) => {
                let doublings = std::iter::successors(Some(from), |n| n.checked_mul(2));
                sizes.extend(doublings.take_while(|&n| n <= to));
            }
        }
    }
    sizes.sort_unstable();
    sizes.dedup();
    if sizes.len() > MOST_SIZES { Err("a sweep has at most 200 sizes") } else { Ok(Sizes(sizes)) }
}
