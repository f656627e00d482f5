//! The two references, the small steps, the printer and the type checker agree with each other.

use proptest::prelude::*;

use super::generate::{Sample, any_program, idiomatic, idiomatic_lazy, well_typed};
use super::{Likeness, alike, config, is_type_fault, setup};
use crate::observe::trace;
use crate::reference::Semantics::{Closure, Substitution};
use crate::syntax::Strategy as Evaluation;
use crate::syntax::{self, Store};
use crate::types;

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn substitution_agrees_with_closures(Sample { language, source } in any_program()) {
        for strategy in Evaluation::ALL {
            let setup = setup(language, strategy);
            let (by_closures, closure_counts) = setup.run(Closure, &source);
            let (by_substitution, counts) = setup.run(Substitution, &source);
            match (&by_substitution, &by_closures) {
                (Err(error), _) | (_, Err(error)) if error.kind.is_limit() => continue,
                _ => prop_assert_eq!(by_substitution, by_closures, "{:?}", strategy),
            }
            prop_assert_eq!(counts.calls, closure_counts.calls);
            prop_assert_eq!(counts.operations, closure_counts.operations);
        }
    }

    #[test]
    fn small_steps_end_where_big_steps_do(Sample { language, source } in any_program(), keeps_names: bool) {
        for strategy in Evaluation::ALL {
            let (store, rules) = (Store::default(), strategy.rules(language));
            let program = syntax::parse(&store, &source, language).unwrap();
            let deep = !rules.quotes_fields();
            let settings = trace::Settings { language, rules, deep, normal: false, keeps_names, take: None, bound: 150, width: 80 };
            let Some(stepped) = trace::normal_form(&store, program, settings, 1000) else { continue };
            let stepped = stepped.map(|value| syntax::print(&store, value, language));
            match (stepped, setup(language, strategy).run(Closure, &source).0) {
                (_, Err(error)) if error.kind.is_limit() => {}
                (Ok(stepped), Ok(value)) => {
                    // A name hides how far a recursive function has been unrolled.
                    let likeness = if keeps_names { Likeness::Loose } else { Likeness::under(rules) };
                    prop_assert!(alike(language, likeness, &stepped, &value), "{strategy:?}: {stepped} and {value}");
                }
                (Err(stepped), Err(error)) => prop_assert_eq!(stepped.kind, error.kind),
                different => prop_assert!(false, "{strategy:?}: {different:?}"),
            }
        }
    }

    #[test]
    fn a_result_parses_back_and_prints_the_same(Sample { language, source } in any_program()) {
        for strategy in Evaluation::ALL {
            let Ok(printed) = setup(language, strategy).run(Closure, &source).0 else { continue };
            let store = Store::default();
            let term = syntax::parse(&store, &printed, language).expect(&printed);
            prop_assert_eq!(syntax::print(&store, term, language), printed);
        }
    }

    #[test]
    fn a_well_typed_program_meets_no_type_fault(Sample { language, source } in any_program()) {
        let store = Store::default();
        let program = syntax::parse(&store, &source, language).unwrap();
        if language.is_typed() && types::check(&store, program, language).is_ok() {
            for strategy in Evaluation::ALL {
                if let Err(error) = setup(language, strategy).run(Closure, &source).0 {
                    prop_assert!(!is_type_fault(&error), "{strategy:?}: {}", error.message);
                }
            }
        }
    }

    #[test]
    fn an_idiomatic_program_has_a_type_and_one_value(eager in idiomatic(), lazy in idiomatic_lazy()) {
        let value = |Sample { language, source }: &Sample, strategy, semantics| {
            let store = Store::default();
            types::check(&store, syntax::parse(&store, source, *language)?, *language)?;
            let mut setup = setup(*language, strategy);
            (setup.budget.max_steps, setup.budget.max_heap) = (2_000_000, 256 << 20);
            setup.run(semantics, source).0
        };
        let ways = [(eager, Evaluation::Strict, Closure), (lazy, Evaluation::Lazy, Substitution)];
        for (sample, strategy, semantics) in ways {
            let expected = value(&sample, Evaluation::Lazy, Closure);
            prop_assert!(expected.is_ok(), "{expected:?}");
            prop_assert_eq!(value(&sample, strategy, semantics), expected);
        }
    }

    #[test]
    fn inference_accepts_what_was_built_to_a_type(Sample { language, source } in well_typed()) {
        let store = Store::default();
        let program = syntax::parse(&store, &source, language).unwrap();
        if language.is_typed() {
            prop_assert_eq!(types::check(&store, program, language).err(), None);
        }
    }
}
