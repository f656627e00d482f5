//! As the input grows, waiting code holds only the fields that it uses, and `-O` never needs more
//! than a constant times the default machine's live data.

use proptest::prelude::*;
use skink_machine::{Machine, Scope};

use super::check;
use crate::api::{Checked, Jit, Options};
use crate::compile::{Arenas, Sources};
use crate::diagnostic::Result;
use crate::runtime::Observer;
use crate::syntax::{Language, Source, Strategy as Evaluation};

const LIBRARY: &str = "
    fun range with a, b = if a > b then Nil else a @ range (a + 1) b in
    fun from with a = a @ from (a + 1) in
    fun take with n, l = if n = 0 then Nil else if isnil l then Nil else !l @ take (n - 1) #l in
    fun map with f, l = if isnil l then Nil else f !l @ map f #l in
    fun filter with p, l = if isnil l then Nil else if p !l then !l @ filter p #l else filter p #l in
    fun zip with f, a, b = if isnil a then Nil else if isnil b then Nil else f !a !b @ zip f #a #b in
    fun append with a, b = if isnil a then b else !a @ append #a b in
    fun fold with f, !z, l = if isnil l then z else fold f (f z !l) #l in
    fun last with l = if isnil l then 0 else if isnil #l then !l else last #l in
    fun span with p, l = if isnil l then Nil @ Nil else
        if p !l then let r = span p #l in (!l @ !r) @ #r else Nil @ l in
    let sum = fold (lambda a, b. a + b) 0 in
    let first = lambda l. !l in
    let rest = lambda l. #l in
    let compose = lambda f, g, x. f (g x) in
    let second = lambda l. first (rest l) in
    fun later with a, b, n = if n = 0 then b + a else later a b (n - 1) in";

const SOURCES: &[&str] =
    &["range 1 size", "take size (from 1)", "append (range 1 size) (range 1 3)"];

/// Each makes a list of the list `l`.
const STAGES: &[&str] = &[
    "map (lambda x. x + 1) l",
    "map (compose (lambda x. x * 2) (lambda x. x + 3)) l",
    "filter (lambda x. x % 3 > 0) l",
    "zip (lambda a, b. a + b) l (rest l)",
    "zip (lambda a, b. b - a) (from 0) l",
    "append l (range 1 5)",
    "first l @ rest l",
    "let p = span (lambda x. x > 0) l in append !p #p",
    "let k = first l in if k > 0 then map (lambda x. x + k) l else l",
    "let r = l @ second l @ 0 in map (lambda x. x + 1) (first r)",
    "map (lambda p. first p + 1) (map (lambda x. x @ l) l)",
];

/// Each makes a number of the list `l`.
const SINKS: &[&str] = &[
    "sum l",
    "last l",
    "later (sum l) (first l) 3",
    "later (first l) (sum l) 3",
    "first l + sum l",
    "sum #l + !l",
    "let p = span (lambda x. x > 0) l in sum !p + sum #p",
    "let n = first l in if n < 0 then n else sum l + n",
    "(lambda a, b. b + a) (sum l) (first l)",
    "fun go with a, m = if isnil m then a else if a < 0 then 0 else go (a + !m) #m in go 0 l",
    "let n = 1 + (let h = !l in h * h) in last l + n",
    "let n = 1 + (let unused = l in 2) in last l + n",
    "let n = 1 + (let !h = second l in h * h) in last l + n",
    "let n = fold (lambda a, b. b) 0 (take 1 l) in
     let m = later ((lambda a, b. a) 1 n) 0 1 in if n > 0 then last l + later m m 1 else 0",
    "let r = l @ 1 @ 2 in let n = second r * 2 in sum (first r) + n",
    "fun go with !r, m = if isnil m then rest r else go (!m @ rest r) #m in go (0 @ 7) l",
];

/// Each waits for the number `N` of a record while it walks the record's list `L`.
const WAITS: &[&str] = &[
    "last (L) + N",
    "later (N + 1) (last (L)) 3",
    "later (N) (last (L)) 3",
    "let n = N * 2 in if last (L) then n else 0",
    "if last (L) > 0 then N else 0 - N",
    "let !s = last (L) in s + N",
    "let s = last (L) in s + N",
    "(lambda s. s + N) (last (L))",
    "later ((lambda s. s + N) 1) (last (L)) 3",
    "let p = last (L) @ N in first p + rest p",
    "later (second (fix (lambda cycle. N @ cycle))) (last (L)) 3",
];

/// The ways to write an accessor `get` of the record `r`.
const STYLES: usize = 7;

/// The definitions that take one field of a list, and the expression that takes it from `r`.
fn accessor(name: &str, field: usize, style: usize) -> (String, String) {
    let path = format!("!{}r", "#".repeat(field));
    let calls = format!("first ({}r{})", "rest (".repeat(field), ")".repeat(field));
    let composed =
        (0..field).fold("first".to_owned(), |inner, _| format!("compose ({inner}) rest"));
    let definition = match style {
        0 => return (String::new(), path),
        1 => return (String::new(), calls),
        2 => format!("let {name} = lambda r. {path} in"),
        3 => format!("let {name} = lambda !r. {calls} in"),
        4 => format!("let {name} = {composed} in"),
        5 => format!("fun {name} with r = let x = {path} in x in"),
        _ => format!("let other = lambda r. {path} in let {name} = other in"),
    };
    (definition, format!("{name} r"))
}

/// A sample can catch a chain of selectors as long as the gap before it, so gaps must not grow.
const STEPS_BETWEEN_SAMPLES: u64 = 250;

/// Finds the most live bytes.
struct Peak {
    bytes: usize,
    next: u64,
}

impl Observer for Peak {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        if machine.thread().steps() >= self.next {
            machine.collect(Scope::Major);
            self.bytes = self.bytes.max(machine.heap.live_bytes());
            self.next = machine.thread().steps() + STEPS_BETWEEN_SAMPLES;
        }
        Ok(self.next - machine.thread().steps())
    }
}

/// How much the peak of live data grows when the input does.
fn growth(program: &str, optimize: bool) -> usize {
    let [small, large] = [500, 4000].map(|size| {
        let source = Source::new("", &format!("let size = {size} in {LIBRARY} {program}")).unwrap();
        let options =
            Options { strategy: Evaluation::Lazy, optimize, jit: Jit::Never, ..Options::default() };
        let (arenas, mut peak) = (Arenas::default(), Peak { bytes: 0, next: 0 });
        let checked = Checked::new(&arenas, &source, Language::Lp, false).unwrap();
        checked.run(&options, None, &mut peak, &mut |_| Ok(())).result.unwrap();
        peak.bytes
    });
    large.saturating_sub(small)
}

#[test]
fn live_data_grows_no_faster_than_by_default() {
    let select = prop::sample::select;
    let stages = prop::collection::vec(select(STAGES), 0..3);
    let inputs = (select(SOURCES), stages, select(SINKS), any::<bool>());
    check(100, inputs, |(source, stages, sink, is_top_level), tally| {
        let apply = |list: String, function: &str| format!("(lambda l. {function}) ({list})");
        let name = |list: String, function: &str| format!("let l = {list} in {function}");
        let stages = stages.into_iter().chain([sink]);
        let program = stages.fold(source.into(), if is_top_level { name } else { apply });
        let [plain, optimized] = [false, true].map(|optimize| growth(&program, optimize));
        tally.of(Some(()));
        prop_assert!(optimized <= 4 * plain + 2000, "{optimized} bytes more, against {plain}");
        Ok(())
    });
}

#[test]
fn waiting_code_holds_only_the_fields_that_it_uses() {
    let fields = Just(vec![0, 1, 2, 3]).prop_shuffle();
    let uses = prop::sample::select(&[1, 1, 2, 9, 40][..]);
    let inputs = (fields, [0..STYLES, 0..STYLES], prop::sample::select(WAITS), uses, 0..3);
    check(80, inputs, |(fields, styles, wait, uses, place), tally| {
        let (get_list, list) = accessor("items", fields[0], styles[0]);
        let (get_number, number) = accessor("count", fields[1], styles[1]);
        let mut record = ["7", "7", "7", "7", "Nil"];
        record[fields[0]] = "range 1 size";
        let number = format!("({})", vec![number; uses].join(" + "));
        let body = wait.replace('L', &list).replace('N', &number);
        let (accessors, record) = (format!("{get_list} {get_number}"), record.join(" @ "));
        let program = match place {
            0 => format!("{accessors} let r = {record} in {body}"),
            1 => format!("{accessors} let f = lambda r. {body} in f ({record})"),
            _ => format!("let f = lambda size. {accessors} let r = {record} in {body} in f size"),
        };
        for optimize in [false, true] {
            let growth = growth(&program, optimize);
            tally.of(Some(()));
            prop_assert!(growth <= 2000, "{growth} bytes more, optimize: {optimize}: {program}");
        }
        Ok(())
    });
}
