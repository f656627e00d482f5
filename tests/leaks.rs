//! Long runs whose live heap and stack must not grow.

use skink::Strategy::{Lazy, Strict};
use skink::{ErrorKind, Language, Options, Program, Statistics, Strategy};

const SHORT: u64 = 10_000;
/// Some millions of steps without `-O`.
const LONG: u64 = 200_000;
/// Collections fall at different moments in runs of different lengths.
const SLACK: u64 = 1000;
/// A selection holds its pair during the one step that takes the field, and with it what has been
/// built since the last collection. That is at most a nursery; a leak is a node for each element.
const NURSERY: u64 = 16_384;

const PRELUDE: &str = "
    let id = lambda x. x in
    fun from with n = n @ from (n + 1) in
    fun nth with n, s = if !s < 0 then 0 else if n = 0 then !s else nth (n - 1) (#s) in
    fun last with s = if !s < 0 then 0 else if isnil #s then !s else last (#s) in
    fun upto with a, b = if a > b then Nil else a @ upto (a + 1) b in
    fun filter with p, s = if p (!s) then !s @ filter p (#s) else filter p (#s) in
";

const SPLIT: &str = "
    fun split with n, s =
        if n = 0 then Nil @ s else let rest = split (n - 1) (#s) in (!s @ !rest) @ #rest in
    let pair = split size (from 1) in
";

fn options(strategy: Strategy, optimize: bool) -> Options {
    let mut options = Options::default();
    (options.strategy, options.optimize, options.max_heap) = (strategy, optimize, Some(32 << 20));
    options
}

/// The places where a program may stand: at top level, where its `let`s are definitions; in a
/// function, where they are local; and there with the prelude's functions local too.
fn placements(body: &str, size: u64) -> [String; 3] {
    [
        format!("{PRELUDE} let size = {size} in {body}"),
        format!("{PRELUDE} let main = lambda size. {body} in main {size}"),
        format!("(lambda size. {PRELUDE} {body}) {size}"),
    ]
}

/// Checks that `body`, which counts to `size`, needs no more room for a far larger size.
fn is_flat(strategy: Strategy, body: &str, long: u64, result: impl Fn(u64) -> String) {
    for optimize in [false, true] {
        for place in 0..3 {
            let context = format!("placement {place}, {strategy:?}, optimize: {optimize}");
            let run = |size| -> Statistics {
                let program = Program::parse(&placements(body, size)[place], Language::Lp).unwrap();
                let mut ending = Ending::default();
                let outcome = program.run_to(&options(strategy, optimize), &mut ending);
                outcome.value.unwrap_or_else(|error| panic!("{context}: {error}"));
                assert!(ending.0.ends_with(result(size).as_bytes()), "{context}");
                outcome.statistics
            };
            let [short, long] = [SHORT, long].map(run);
            let context = format!("{context}\n{short:?}\n{long:?}");
            assert!(long.peak_live_nodes <= short.peak_live_nodes + NURSERY, "{context}");
            assert!(long.peak_stack <= short.peak_stack + SLACK, "{context}");
        }
    }
}

fn counts_flat(strategy: Strategy, body: &str) {
    is_flat(strategy, body, LONG, |size| size.to_string());
}

/// Keeps only the end of what is written.
#[derive(Default)]
struct Ending(Vec<u8>);

impl std::io::Write for Ending {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if self.0.len() > 4096 {
            self.0.drain(..4000);
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_tail_loop() {
    for strategy in [Strict, Lazy] {
        counts_flat(strategy, "fun go with n = if n = 0 then size else go (n - 1) in go size");
    }
}

#[test]
fn a_tail_loop_through_indirections() {
    counts_flat(Lazy, "fun go with n = if n = 0 then size else id (id (go (n - 1))) in go size");
}

#[test]
fn a_tail_loop_through_an_unknown_function() {
    let body = "fun go with k, n = if n = 0 then size else k (k (go k (n - 1))) in go id size";
    counts_flat(Lazy, body);
}

#[test]
fn a_stream_with_a_name() {
    counts_flat(Lazy, "let nats = from 0 in nth size nats");
}

#[test]
fn a_stream_that_a_waiting_caller_no_longer_needs() {
    counts_flat(Lazy, "let use = lambda s, k. nth size s + k in use (from 0) (id 0)");
}

#[test]
fn a_stream_that_a_waiting_condition_no_longer_needs() {
    counts_flat(Lazy, "let s = from 0 in if nth size s = size then size else 0");
}

#[test]
fn a_filter_that_skips_long() {
    counts_flat(Lazy, "let big = filter (lambda n. n > size - 1) (from 0) in !big + 0 * !(#big)");
}

#[test]
fn the_first_half_of_a_lazy_split() {
    let rest = "let second = #pair in last (!pair) + !second - size - 1";
    counts_flat(Lazy, &format!("{SPLIT} {rest}"));
}

#[test]
fn the_first_half_of_a_lazy_split_whose_second_has_no_name() {
    counts_flat(Lazy, &format!("{SPLIT} last (!pair) + nth 0 (#pair) - size - 1"));
}

#[test]
fn the_first_half_of_a_lazy_split_that_is_a_parameter() {
    let function = "let use = lambda halves, less. last (!halves) + nth 0 (#halves) - less in";
    counts_flat(Lazy, &format!("{SPLIT} {function} use pair (size + 1)"));
}

#[test]
fn the_half_of_a_tree_that_a_walk_has_finished() {
    let walk = "
        fun grow with n = if n < 2 then Nil else grow (n / 2) @ grow (n - n / 2) in
        fun mirror with t = if isnil t then Nil else mirror (#t) @ mirror (!t) in
        fun leaves with t = if isnil t then 1 else leaves (!t) + leaves (#t) in
        leaves (mirror (grow size))";
    counts_flat(Lazy, walk);
}

#[test]
fn a_stream_whose_head_a_waiting_operation_needs() {
    counts_flat(Lazy, "let use = lambda s. nth size s + !s in use (from 0)");
}

#[test]
fn a_selection_inside_a_delayed_call() {
    let rest =
        "let both = lambda a, b. a + b in both (last (!pair)) (nth 1 (0 @ id (#pair))) - size - 1";
    counts_flat(Lazy, &format!("{SPLIT} {rest}"));
}

#[test]
fn a_selection_inside_a_delayed_fix() {
    let rest = "let both = lambda a, b. a + b in
        both (last (!pair)) (nth 2 (fix (lambda cycle. !#pair @ cycle))) - size - 1";
    counts_flat(Lazy, &format!("{SPLIT} {rest}"));
}

#[test]
fn a_span_whose_second_half_is_a_field_of_a_delayed_argument() {
    let body = "
        fun span with p, l = if isnil l then Nil @ Nil else
            if p (!l) then (let r = span p (#l) in (!l @ !r) @ #r) else Nil @ l in
        let r = span (lambda x. x < size) (upto 1 (size + 5)) in
        last (!r) + last (0 @ #r) - size - 4";
    counts_flat(Lazy, body);
}

/// Evaluating the arguments in the order written would hold the list for `nth`.
#[test]
fn arguments_are_evaluated_in_the_order_that_they_are_needed() {
    let body = "let max = lambda a, b. if b > a then b else a in
        let l = upto 1 size in max (last l) (nth 2 l)";
    counts_flat(Lazy, body);
}

#[test]
fn an_accessor_holds_only_its_field() {
    let source = format!(
        "{PRELUDE} let first = lambda p. !p in
        fun rows with i = if i = 0 then Nil else upto 1 500 @ rows (i - 1) in
        fun heads with ls = if isnil ls then Nil else
            let l = !ls in if last l then first l @ heads #ls else Nil in
        fun length with l, !n = if isnil l then n else length (#l) (n + 1) in
        let hs = heads (rows 400) in length hs 0 + length hs 0"
    );
    for optimize in [false, true] {
        let outcome = Program::parse(&source, Language::Lp).unwrap().run(&options(Lazy, optimize));
        assert_eq!(outcome.value.as_deref(), Ok("800"));
        // The heads and one row. All the rows would be 200,000 nodes.
        assert!(outcome.statistics.peak_live_nodes < 2000, "{:?}", outcome.statistics);
    }
}

#[test]
fn a_field_that_is_copied_from_record_to_record() {
    for second in
        ["lambda r. #r", "lambda r. id (#r)", "(lambda f, g, x. f (g x)) id (lambda r. #r)"]
    {
        let body = format!(
            "let second = {second} in
             fun go with n, !r = if n = 0 then second r else go (n - 1) (n @ second r) in
             go size (0 @ size)"
        );
        counts_flat(Lazy, &body);
    }
}

#[test]
fn a_thunk_with_a_definition_inside_it() {
    for inner in ["let h = !xs in h * h", "let !h = !xs in h"] {
        let body = format!("let xs = upto 1 size in let one = 0 + ({inner}) in last xs * one");
        counts_flat(Lazy, &body);
    }
}

#[test]
fn a_thunk_that_only_dead_code_shares() {
    let body = "fun hide with n, x = if n = 0 then x else hide (n - 1) x in
        let const = lambda a, b. a in
        let use = lambda xs. let n = !(hide 1 xs) in let m = hide 1 (const 0 n) in
            if n > 0 then last xs + hide 1 m else 0 in
        hide 1 use (upto 1 size)";
    counts_flat(Lazy, body);
}

#[test]
fn a_total_that_is_stored_beside_its_list() {
    let body = "let make = lambda l. last l @ 0 @ l in let use = lambda r. !r + !#r in
        use (make (upto 1 size))";
    counts_flat(Lazy, body);
}

#[test]
fn a_lazy_map_that_is_updated_again_and_again() {
    let body = "
        let key = lambda t. !t in let value = lambda t. !#t in
        let left = lambda t. !##t in let right = lambda t. ###t in
        let node = lambda k, v, !l, !r. k @ v @ l @ r in
        fun put with !k, !v, t = if isnil t then node k v Nil Nil
            else if k < key t then node (key t) (value t) (put k v (left t)) (right t)
            else if k > key t then node (key t) (value t) (left t) (put k v (right t))
            else node k v (left t) (right t) in
        fun go with n, !t = if n = 0 then value t else go (n - 1) (put (1 + n % 3) n t) in
        go size (put 0 size Nil)";
    counts_flat(Lazy, body);
}

#[test]
fn a_partition_whose_second_half_ends_early() {
    let body = "
        fun part with p, l = if isnil l then Nil @ Nil else
            let r = part p (#l) in if p (!l) then (!l @ !r) @ #r else !r @ (!l @ #r) in
        let r = part (lambda x. x > 3) (upto 1 size) in
        last (!r) + last (#r) - 3";
    counts_flat(Lazy, body);
}

#[test]
fn a_field_at_the_end_of_a_long_path() {
    for depth in [2, 40] {
        let nest = format!("{}(s @ 7){}", "(0 @ ".repeat(depth), ")".repeat(depth));
        let path = format!("{}r{}", "#(".repeat(depth), ")".repeat(depth));
        let body = format!(
            "let make = lambda s. {nest} in let both = lambda a, b. a + b in
             let use = lambda r. both (nth size (!({path}))) (id (#({path}) - 7)) in
             use (make (from 0))"
        );
        counts_flat(Lazy, &body);
    }
}

#[test]
fn a_list_that_is_being_printed() {
    is_flat(Lazy, "let list = upto 1 size in list", LONG / 2, |size| format!("{size} @ Nil"));
}

#[test]
fn large_integers_that_are_dropped() {
    let body = "
        fun square with n, x = if n = 0 then x else square (n - 1) (x * x) in
        let large = square 12 3 in
        fun go with n = if large + n = large then size else go (n - 1) in go size";
    // Each sum takes 800 bytes.
    is_flat(Strict, body, LONG / 2, |size| size.to_string());
}

#[test]
fn large_integers_that_are_kept_count_toward_the_limit() {
    let source = "
        fun square with n, x = if n = 0 then x else square (n - 1) (x * x) in
        let large = square 16 3 in
        fun keep with n, kept = if n = 0 then isnil kept else keep (n - 1) ((large + n) @ kept) in
        keep 10000 Nil";
    for optimize in [false, true] {
        let outcome = Program::parse(source, Language::Lp).unwrap().run(&options(Strict, optimize));
        assert_eq!(outcome.value.unwrap_err().kind(), ErrorKind::HeapLimit);
        assert!(outcome.statistics.peak_live_nodes < 10_000);
    }
}

#[test]
fn a_loop_that_compares_functions() {
    let source = |size| {
        format!(
            "let rec go = λn. if (n = 0) 0 (if ((λx. n) = (λy. n)) (go (n - 1)) 1) in go {size}"
        )
    };
    for optimize in [false, true] {
        let [short, long] = [2000, 20_000].map(|size| {
            let program = Program::parse(&source(size), Language::Ulc).unwrap();
            let outcome = program.run(&options(Strategy::Native, optimize));
            assert_eq!(outcome.value.as_deref(), Ok("0"));
            outcome.statistics.peak_live_nodes
        });
        assert!(long <= short + SLACK);
    }
}

/// The call must finish with its first argument before the second is evaluated. Otherwise every level
/// of the recursion holds a list.
#[test]
fn a_strict_function_that_works_between_its_arguments() {
    let text = format!(
        "{PRELUDE} let add = lambda l. let n = last l in lambda rest. n + rest in
         fun total with k, n = if n then k (upto 1 n) (total k (n - 1)) else 0 in total add 1000"
    );
    for optimize in [false, true] {
        let outcome = Program::parse(&text, Language::Lp).unwrap().run(&options(Strict, optimize));
        assert_eq!(outcome.value.unwrap(), "500500");
        assert!(outcome.statistics.peak_live_nodes < 5000, "{:?}", outcome.statistics);
    }
}
