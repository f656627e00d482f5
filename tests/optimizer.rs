//! What `-O` saves, in counts: partial applications, lists between loops, and the nodes of records.

use skink::{ErrorKind, Jit, Language, Options, Program, Statistics, Strategy};

const LISTS: &str = "
    fun hide with n, x = if n = 0 then x else hide (n - 1) x in
    fun upto with a, b = if a > b then Nil else a @ upto (a + 1) b in
    fun each with f, l = if isnil l then Nil else f !l @ each f #l in
    fun keep with p, l = if isnil l then Nil else if p !l then !l @ keep p #l else keep p #l in
    fun join with a, b = if isnil a then b else !a @ join #a b in
    fun first with n, l = if n = 0 then Nil else if isnil l then Nil else !l @ first (n - 1) #l in
    fun foldr with f, z, l = if isnil l then z else f !l (foldr f z #l) in
    fun foldl with f, !z, l = if isnil l then z else foldl f (f z !l) #l in
    let total = foldl (lambda a, b. a + b) 0 in";

const RECORDS: &str = "
    fun hide with n, x = if n = 0 then x else hide (n - 1) x in
    fun upto with a, b = if a > b then Nil else let !rest = upto (a + 1) b in a @ rest in
    let last = lambda r. ####r in
    fun record with n, !a, !e = if n then record (n - 1) a e else a @ 2 @ 3 @ 4 @ e in";

/// The result with `-O` and the counts, which are the same as bytecode and as native code. The result
/// is also that without `-O`.
fn optimized(source: &str, strategy: Strategy) -> (Result<String, ErrorKind>, Statistics) {
    let program = Program::parse(source, Language::Lp).unwrap();
    let [plain, bytecode, native] = [(false, Jit::Never), (true, Jit::Never), (true, Jit::Always)]
        .map(|(optimize, jit)| {
            let mut options = Options::default();
            (options.strategy, options.optimize, options.jit) = (strategy, optimize, jit);
            (options.shared, options.max_steps) = (true, Some(5_000_000));
            let outcome = program.run(&options);
            (outcome.value.map_err(|error| error.kind()), outcome.statistics)
        });
    assert_eq!((&bytecode.0, &native.0), (&plain.0, &plain.0), "{source}");
    assert_eq!(bytecode.1.allocated_nodes, native.1.allocated_nodes, "{source}");
    bytecode
}

#[track_caller]
fn assert_allocates_little(source: &str, strategy: Strategy, expected: &str) {
    let (value, counts) = optimized(source, strategy);
    assert_eq!(value.as_deref(), Ok(expected), "{source}");
    assert!(counts.allocated_nodes < 500, "{} nodes for {source}", counts.allocated_nodes);
}

#[test]
fn a_call_with_all_its_arguments_builds_no_partial_application() {
    for arity in [2, 3, 9, 10, 11, 25] {
        let parameters: Vec<_> = (1..arity).map(|index| format!("x{index}")).collect();
        for argument in ["(i * 3)", "(hide 1 (i * 3))"] {
            let lambda = format!("lambda z, {}. z + x{}", parameters.join(", "), arity - 1);
            let arguments = vec![argument; arity - 1].join(" ");
            for function in [format!("({lambda})"), format!("(hide 1 ({lambda}))")] {
                let source = format!(
                    "{LISTS} fun loop with f, i, z = if i then loop f (i - 1) (f z {arguments}) else z
                     in loop {function} 1000 0"
                );
                assert_allocates_little(&source, Strategy::Strict, "1501500");
            }
        }
    }
}

#[test]
fn a_function_that_takes_fewer_arguments_still_runs_between_them() {
    let call = |function| {
        let source = format!("{LISTS} hide 1 ({function}) 1 (hide 1 2) (hide 1 (6 / 0))");
        optimized(&source, Strategy::Strict).0
    };
    assert_eq!(call("lambda a. fix (lambda x. x + 1)"), Err(ErrorKind::Loop));
    assert_eq!(call("lambda a, b. fix (lambda x. x + 1)"), Err(ErrorKind::Loop));
    assert_eq!(call("lambda a, b, c. fix (lambda x. x + 1)"), Err(ErrorKind::Runtime));
}

#[test]
fn unused_definitions_change_nothing() {
    let reductions = |unused: usize| {
        let unused =
            (0..unused).map(|index| format!(r"u{index} = \a b c. a (b c) (\d. c d (a d)) b;"));
        let source = format!(
            r"let {} 2 = \f x. f (f x); pair = \a b z. z a b; swap = \p. p (\a b. pair b a)
              in 2 2 2 (2 swap) (pair 2 pair) (\a b. a)",
            unused.collect::<String>()
        );
        let mut options = Options::default();
        options.optimize = true;
        let outcome = Program::parse(&source, Language::Lam).unwrap().run(&options);
        (outcome.value.unwrap(), outcome.statistics.reductions)
    };
    assert_eq!(reductions(400), reductions(0));
}

#[test]
fn a_pipeline_builds_no_list() {
    for (pipeline, expected) in [
        ("total (upto 1 10000)", "50005000"),
        ("total (1 @ 2 @ upto 3 10000)", "50005000"),
        ("1 + total (each (lambda x. x * 2) (keep (lambda x. x % 2) (upto 1 10000)))", "50000001"),
        ("total (join (upto 1 5000) (each (lambda x. x + 5000) (upto 1 5000)))", "50005000"),
        ("total (foldr (lambda x, rest. join (upto 1 x) rest) Nil (upto 1 100))", "171700"),
    ] {
        assert_allocates_little(&format!("{LISTS} {pipeline}"), Strategy::Lazy, expected);
    }
    for (pipeline, expected) in [
        ("sum (map (lambda x. x * 2) (filter (lambda x. x % 2) (range 0 10000)))", "50000000"),
        ("length (zip_with (lambda a, b. a) (range 0 10000) (range 5 9000))", "8995"),
        ("sum (take 10000 (append (range 0 5000) (range 5000 99999)))", "49995000"),
        ("any (lambda x. x > 9999) (map (lambda x. x + 1) (range 0 99999))", "1"),
    ] {
        let source = format!("import \"std/lists\" in {pipeline}");
        assert_allocates_little(&source, Strategy::Lazy, expected);
    }
}

#[test]
fn fusion_repeats_no_work() {
    let steps = |body: &str| {
        let source =
            format!("{LISTS} let f = lambda l. {body} in f (each (hide 500) (upto 1 100))");
        optimized(&source, Strategy::Lazy).1.reductions
    };
    assert!(steps("total l + total (keep (lambda x. x % 2) l)") < steps("total l") * 11 / 10);
}

#[test]
fn fusion_changes_no_ending() {
    for (pipeline, expected) in [
        ("total (first 3 (each (lambda x. 6 / (4 - x)) (upto 1 9)))", Ok("11")),
        ("total (first 4 (each (lambda x. 6 / (4 - x)) (upto 1 9)))", Err(ErrorKind::Runtime)),
        ("total (first 2 (join (upto 1 2) (fix (lambda l. #l))))", Ok("3")),
        ("total (first 3 (join (upto 1 2) (fix (lambda l. #l))))", Err(ErrorKind::Loop)),
        ("total (join (upto 1 2) 7)", Err(ErrorKind::Runtime)),
        ("foldl (lambda n, x. n + 1) 0 (each (lambda x. 1 / 0) (upto 1 9))", Ok("9")),
    ] {
        let (value, _) = optimized(&format!("{LISTS} {pipeline}"), Strategy::Lazy);
        assert_eq!(value, expected.map(String::from), "{pipeline}");
    }
}

#[test]
fn a_record_of_five_fields_takes_the_room_of_two_nodes() {
    let source = format!(
        "{RECORDS} fun pile with n, !rest = if n then pile (n - 1) (record 1 n rest) else rest in
         fun count with !n, r = if isnil r then n else count (n + 1) (last r) in
         count 0 (pile 100000 Nil)"
    );
    let (value, counts) = optimized(&source, Strategy::Strict);
    assert_eq!(value.unwrap(), "100000");
    assert!(counts.allocated_nodes < 200_100, "{counts:?}");
}

#[test]
fn each_tail_of_a_record_is_one_node() {
    for strategy in [Strategy::Strict, Strategy::Lazy] {
        let shared =
            format!("{RECORDS} let r = record 1 1 Nil in r @ hide 1 #r @ hide 1 ###r @ last r");
        assert_eq!(optimized(&shared, strategy).0.unwrap().matches("let ").count(), 2);
        // Each new tail is a miss, though collections come between its look-ups.
        let memoised = format!(
            "{RECORDS} fun memo id with x = x in
             fun go with n = if n = 0 then 0 else let !r = record 1 n Nil in let !a = id ##r in
               let !waste = upto 1 40 in let !b = id (hide 1 ##r) in let !c = id #r in go (n - 1) in
             go 2000"
        );
        let (_, counts) = optimized(&memoised, strategy);
        assert_eq!((counts.memo_misses, counts.memo_hits), (4000, 2000));
    }
}

#[test]
fn a_tail_of_a_record_does_not_hold_its_heads() {
    let source = format!(
        "{RECORDS} fun tails with n = if n then let !t = #(record 1 (upto 1 1000) Nil) in
           let !rest = tails (n - 1) in t @ rest else Nil in
         fun count with l = if isnil l then 0 else isnil (last (0 @ !l)) + count #l in
         count (tails 500)"
    );
    for strategy in [Strategy::Strict, Strategy::Lazy] {
        let (value, counts) = optimized(&source, strategy);
        assert_eq!(value.unwrap(), "500");
        assert!(counts.allocated_nodes > 500_000 && counts.peak_live_nodes < 10_000, "{counts:?}");
    }
}
