//! Each pass, on a small function `f`, before and after.

use super::*;
use crate::compile::lower::Freedom;
use crate::compile::{Arenas, Basis, Compiler, Recipe};
use crate::syntax::{self, Language, Strategy};

/// The text of a program's last definition before some passes and after each, with whatever they
/// derived. The definitions before it are optimised in full.
fn stages(passes: &[Pass], program: &str) -> Vec<String> {
    let (arenas, language) = (Arenas::default(), Language::Lp);
    let strategy = if passes == [Pass::SaturateCalls] { Strategy::Strict } else { Strategy::Lazy };
    let rules = strategy.rules(language);
    let recipe = Recipe { language, rules, basis: Basis::Bulk, optimize: true };
    let Compiler { mut lowering, optimizer, .. } = Compiler::new(&arenas, recipe);
    let text = format!("{program} in f");
    let main = lowering.lower(syntax::parse(&arenas.store, &text, language).unwrap());
    lowering
        .select_early(main, Freedom { saves_work: true, defines_paths: true, marks_calls: false });
    let (mut optimizer, sources) = (optimizer.unwrap(), &mut lowering.sources);
    let (&(definition, expr), earlier) = lowering.definitions.split_last().unwrap();
    optimizer.supply.passes_values = strategy == Strategy::Strict;
    optimizer.optimize(earlier, &[], sources);
    optimizer.effort = Effort::FULL;

    let program = &mut optimizer;
    let mut function = Converter::new(program, sources).definition(expr, 0).unwrap();
    program.declare(definition, &function);
    program.allowance.set(1000);
    let mut pipeline = Pipeline {
        program,
        sources,
        batch: Batch::default(),
        fusions: Fusions::default(),
        depth: 0,
    };
    pipeline.fusions.left = Effort::FULL.fusions;
    if passes[0] != Pass::Simplify {
        pipeline.program.simplify(&mut function);
    }
    let mut texts = vec![text_of(definition, &function, pipeline.sources)];
    for &pass in passes {
        assert!(apply(pass, &mut pipeline, definition, &mut function), "{pass:?}: {texts:?}");
        if !matches!(pass, Pass::SaturateCalls | Pass::Speculate) {
            pipeline.program.simplify(&mut function);
        }
        let mut after = text_of(definition, &function, pipeline.sources);
        for &derived in &pipeline.batch.optimized {
            let callee = pipeline.program.callee(Atom::Global(derived)).unwrap();
            after += &text_of(derived, &callee.function, pipeline.sources);
        }
        texts.push(after);
    }
    texts
}

fn apply<'a>(
    pass: Pass,
    pipeline: &mut Pipeline<'_, 'a>,
    definition: Definition,
    function: &mut Function<'a>,
) -> bool {
    match pass {
        Pass::Simplify => simplify(function, pipeline.program, Mode::Plain),
        Pass::Specialize => pipeline.specialize(function),
        Pass::RaiseArities => pipeline.raise_arities(definition, function),
        Pass::LiftLambdas => pipeline.lift_lambdas(function),
        Pass::Fuse => pipeline.fuse(definition, function),
        Pass::SaturateCalls => saturate::saturate_calls(function, pipeline.program),
        Pass::SinkAllocations => sink::sink_allocations(function),
        Pass::HoistEvaluations => demand::hoist_evaluations(function, &pipeline.program.supply),
        Pass::SplitWorker => pipeline.split_worker(definition, function),
        Pass::Unroll => {
            pipeline.program.define(definition, function.clone());
            simplify(function, pipeline.program, Mode::Unroll(definition))
        }
        Pass::Speculate => speculate::mark_speculative_thunks(function),
    }
}

fn text_of(definition: Definition, function: &Function, sources: &Sources) -> String {
    let name = |it| sources.definition_name(it).unwrap_or_else(|| "worker".into());
    print(definition, function, sources, &name)
}

#[track_caller]
fn check(pass: Pass, program: &str, before: &str, after: &str) {
    // The texts below are indented like their quotation marks.
    let expected = [before, after].map(|text| text.replace("\n         ", "\n") + "\n");
    for (found, expected) in stages(&[pass], program).into_iter().zip(expected) {
        assert!(found == expected, "found\n{found}\nand not\n{expected}");
    }
}

#[test]
fn constants_are_folded() {
    check(
        Pass::Simplify,
        "let f = lambda x. if 2 < 3 then x + 2 * 3 else 0",
        "f = function(x):
           t.1 = 2 < 3
           if t.1:
             x.2 = evaluate x
             t.2 = 2 * 3
             t.3 = x.2 + t.2
             return t.3
           else:
             return 0",
        "f = function(x):
           x.2 = evaluate x
           t.1 = x.2 + 6
           return t.1",
    );
}

#[test]
fn an_accessor_is_seen_through() {
    check(
        Pass::Simplify,
        "let second = lambda p. !#p in let f = lambda a, b. second (a @ b @ Nil)",
        "f = function(a, b):
           t.1 = pair(b, nil)
           t.2 = pair(a, t.1)
           return second(t.2)",
        "f = function(a, b):
           return b",
    );
}

#[test]
fn a_test_of_a_test_is_one_test() {
    check(
        Pass::Simplify,
        "let f = lambda a. if (if a < 0 then 0 else a < 9) then 1 else 2",
        "f = function(a):
           a.2 = evaluate a
           t.1 = a.2 < 0
           join j.1(!t.2):
             if t.1:
               jump j.1(0)
             else:
               a.3 = evaluate a
               t.3 = a.3 < 9
               jump j.1(t.3)
           if t.2:
             return 1
           else:
             return 2",
        "f = function(a):
           a.2 = evaluate a
           t.1 = a.2 < 0
           if t.1:
             return 2
           else:
             t.2 = a.2 < 9
             if t.2:
               return 1
             else:
               return 2",
    );
}

#[test]
fn a_loop_is_specialised_to_its_function() {
    check(
        Pass::Specialize,
        "fun until with p, n = if p n then n else until p (n + 1) in
         let f = lambda n. until (lambda k. k > 9) n",
        "f = function(n):
           t.1 = function(k):
             k.2 = evaluate k
             t.2 = k.2 > 9
             return t.2
           n.2 = evaluate n
           return worker(t.1, n.2)",
        "f = function(n):
           n.2 = evaluate n
           t.1 = function(!n.3):
             t.2 = n.3 > 9
             if t.2:
               return n.3
             else:
               t.3 = n.3 + 1
               return t.1(t.3)
           return t.1(n.2)",
    );
}

#[test]
fn a_returned_closure_is_not_built_to_be_called_at_once() {
    check(
        Pass::RaiseArities,
        "fun f with n = if n = 0 then lambda x. x else lambda x. f (n - 1) x",
        "f = function(n):
           n.2 = evaluate n
           t.1 = n.2 = 0
           if t.1:
             t.2 = function(x):
               return x
             return t.2
           else:
             t.3 = function(x.2):
               t.4 = thunk:
                 t.5 = n.2 - 1
                 return t.5
               return f(t.4, x.2)
             return t.3",
        "f = function(n):
           n.2 = evaluate n
           t.1 = n.2 = 0
           if t.1:
             t.2 = function(x):
               return x
             return t.2
           else:
             t.3 = function(x.2):
               t.4 = n.2 - 1
               return worker(t.4, x.2)
             return t.3
         worker = function(n, t.1):
           n.2 = evaluate n
           return worker(n.2, t.1)
         worker = function(!n, t.1):
           t.2 = n = 0
           if t.2:
             return t.1
           else:
             t.3 = n - 1
             return worker(t.3, t.1)",
    );
}

#[test]
fn a_local_loop_is_passed_what_it_captured() {
    check(
        Pass::LiftLambdas,
        "let f = lambda k. fun go with n = if n > k then n else go (n * n) in go 2",
        "f = function(k):
           t.1 = function(n):
             n.2 = evaluate n
             k.2 = evaluate k
             t.2 = n.2 > k.2
             if t.2:
               return n.2
             else:
               t.3 = thunk:
                 t.4 = n.2 * n.2
                 return t.4
               return t.1(t.3)
           return t.1(2)",
        "f = function(k):
           k.2 = evaluate k
           return worker(2, k.2)
         worker = function(n, k):
           n.2 = evaluate n
           k.2 = evaluate k
           return worker(n.2, k.2)
         worker = function(!n, !k):
           t.1 = n > k
           if t.1:
             return n
           else:
             t.2 = n * n
             return worker(t.2, k)",
    );
}

#[test]
fn a_thunk_is_built_only_on_the_branch_that_needs_it() {
    check(
        Pass::SinkAllocations,
        "let f = lambda g, c. let t = g 1 in if c then t @ t else Nil",
        "f = function(g, c):
           t = thunk:
             return g(1)
           c.2 = evaluate c
           if c.2:
             t.2 = pair(t, t)
             return t.2
           else:
             return nil",
        "f = function(g, c):
           c.2 = evaluate c
           if c.2:
             t = thunk:
               return g(1)
             t.2 = pair(t, t)
             return t.2
           else:
             return nil",
    );
}

#[test]
fn what_both_branches_evaluate_is_evaluated_before_them() {
    check(
        Pass::HoistEvaluations,
        "let f = lambda c, x. if c then x + 1 else x - 1",
        "f = function(c, x):
           c.2 = evaluate c
           if c.2:
             x.2 = evaluate x
             t.1 = x.2 + 1
             return t.1
           else:
             x.3 = evaluate x
             t.2 = x.3 - 1
             return t.2",
        "f = function(c, x):
           c.2 = evaluate c
           x.2 = evaluate x
           if c.2:
             t.1 = x.2 + 1
             return t.1
           else:
             t.2 = x.2 - 1
             return t.2",
    );
}

#[test]
fn a_worker_is_passed_values() {
    check(
        Pass::SplitWorker,
        "fun f with n, total = if n = 0 then total else f (n - 1) (total + n)",
        "f = function(n, total):
           n.2 = evaluate n
           t.1 = n.2 = 0
           if t.1:
             return total
           else:
             t.2 = thunk:
               t.3 = n.2 - 1
               return t.3
             t.4 = thunk:
               total.2 = evaluate total
               t.5 = total.2 + n.2
               return t.5
             return f(t.2, t.4)",
        "f = function(n, total):
           n.2 = evaluate n
           total.2 = evaluate total
           return worker(n.2, total.2)
         worker = function(!n, !total):
           t.1 = n = 0
           if t.1:
             return total
           else:
             t.2 = n - 1
             t.3 = total + n
             return worker(t.2, t.3)",
    );
}

#[test]
fn a_producer_and_its_consumer_become_one_loop() {
    check(
        Pass::Fuse,
        "fun down with n = if n then n @ down (n - 1) else Nil in
         fun sum with l = if isnil l then 0 else !l + sum #l in
         let f = lambda n. sum (down n)",
        "f = function(n):
           n.2 = evaluate n
           l = worker(n.2)
           return worker(l)",
        "f = function(n):
           n.2 = evaluate n
           return worker(n.2)
         worker = function(!n):
           if n:
             t.1 = n - 1
             t.2 = worker(t.1)
             t.3 = n + t.2
             return t.3
           else:
             return 0",
    );
}

#[test]
fn an_unknown_function_is_asked_whether_it_takes_all_its_arguments() {
    check(
        Pass::SaturateCalls,
        "let f = lambda g, x. g x (g x)",
        "f = function(!g, !x):
           t.1 = g(x)
           t.2 = g(x)
           return t.1(t.2)",
        "f = function(!g, !x):
           join j.1(!t.1, !t.2, !x.2):
             if g takes 2:
               jump j.1(g, 1, x)
             else:
               t.3 = g(x)
               jump j.1(t.3, 0, ())
           t.4 = g(x)
           if t.2:
             return t.1(x.2, t.4)
           else:
             return t.1(t.4)",
    );
}

#[test]
fn a_small_recursion_is_inlined_in_itself() {
    check(
        Pass::Unroll,
        "fun f with l = if isnil l then 0 else 1 + f #l",
        "f = function(l):
           l.2 = evaluate l
           if l.2 is nil:
             return 0
           else:
             l.3, l.4 = unpack l.2
             t.1 = f(l.4)
             t.2 = 1 + t.1
             return t.2",
        "f = function(l):
           l.2 = evaluate l
           if l.2 is nil:
             return 0
           else:
             l.3, l.4 = unpack l.2
             l.5 = evaluate l.4
             join j.1(!t.1):
               if l.5 is nil:
                 jump j.1(0)
               else:
                 l.6, l.7 = unpack l.5
                 t.2 = f(l.7)
                 t.3 = 1 + t.2
                 jump j.1(t.3)
             t.4 = 1 + t.1
             return t.4",
    );
}

#[test]
fn a_cheap_thunk_is_tried_at_once() {
    check(
        Pass::Speculate,
        "let f = lambda g, x. (x + 1) @ g x",
        "f = function(g, x):
           t.1 = thunk:
             return g(x)
           t.2 = thunk:
             x.2 = evaluate x
             t.3 = x.2 + 1
             return t.3
           t.4 = pair(t.2, t.1)
           return t.4",
        "f = function(g, x):
           t.1 = thunk:
             return g(x)
           t.2 = cheap thunk:
             x.2 = evaluate x
             t.3 = x.2 + 1
             return t.3
           t.4 = pair(t.2, t.1)
           return t.4",
    );
}

#[test]
fn the_manual_shows_what_the_passes_do() {
    let program = include_str!("../../../examples/squares.lp").trim_end();
    let program = program.strip_suffix("in\nf").unwrap();
    let page = include_str!("../../../docs/optimizer.md");
    let texts = stages(&[Pass::Simplify, Pass::Specialize], program);
    assert!(texts.iter().all(|text| page.contains(text)), "{}", texts.join("\n"));
}
