//! Each pass of the engine, on programs small enough to read its output.

mod manual;
mod passes;

use fixedbitset::FixedBitSet;

use super::analysis::{Ranges, Slicing, apply_ranges, mark_counted, slice};
use super::code::{Builder, Code, Pool, Slot};
use super::factor::unroll::unroll;
use super::flatten::flatten;
use super::tally::{find_counters, rewrite};
use super::{Context, Report, Tuning};
use crate::limits::{Limits, Meter};
use crate::{Program, expansion};

/// `pcfg` links another copy of this crate. Given this root, its macros build our own `Program`.
pub(super) mod root {
    pub mod __private {
        pub use super::super::expansion::*;
        pub use pcfg::__private::{graph, prob};
    }
}

macro_rules! prob {
    ($($body:tt)*) => {
        $crate::engine::tests::root::__private::prob! { [$crate::engine::tests::root] $($body)* }
    };
}

macro_rules! graph {
    ($($body:tt)*) => {
        $crate::engine::tests::root::__private::graph! { [$crate::engine::tests::root] $($body)* }
    };
}

pub(super) use {graph, prob};

/// A program's code, on which a test runs one pass after another.
pub(super) struct Passes<'a> {
    pub context: Context<'a>,
    pub code: Code,
    ranges: Option<Ranges>,
}

impl<'a> Passes<'a> {
    pub fn flatten<T>(program: &'a Program<T>) -> Self {
        let (instance, mut meter) = (program.instance(), Meter::new(Limits::default(), None));
        let mut pool = Pool::new(&meter);
        let code = flatten(instance, &mut pool, &mut meter).unwrap();
        let context = Context {
            instance,
            pool,
            meter,
            tuning: Tuning::default(),
            report: Report::default(),
            endless: Default::default(),
            without_escape: Default::default(),
            calls: Default::default(),
            dice: Default::default(),
        };
        Self { context, code, ranges: None }
    }

    fn mark_counted(mut self) -> Self {
        mark_counted(&mut self.code);
        self
    }

    fn ranges(mut self) -> Self {
        let Context { pool, meter, .. } = &mut self.context;
        self.ranges = apply_ranges(&mut self.code, pool, meter).ok();
        assert!(self.ranges.is_some(), "the budget ran out");
        self
    }

    fn slice(mut self) -> Self {
        let meter = &mut self.context.meter;
        assert!(slice(&mut self.code, Slicing::On, self.ranges.as_ref(), meter).is_ok());
        self
    }

    /// Everything that comes before counters are looked for.
    pub fn analyse(self) -> Self {
        self.mark_counted().ranges().slice()
    }

    fn find_counters(&mut self) -> Option<(Code, FixedBitSet)> {
        let mut build = Builder::new(&mut self.context.pool, self.context.instance);
        find_counters(&self.code, &self.ranges.as_ref().unwrap().unbounded, &mut build)
    }

    /// The names of the user's variables that are counters.
    fn counters(mut self) -> Vec<String> {
        let Some((code, counters)) = self.find_counters() else { return Vec::new() };
        let listing = code.listing(self.context.instance.ir, &self.context.pool);
        let names = counters.ones().map(|slot| listing.slot(Slot::new(slot)));
        names.filter(|name| !name.starts_with('$')).collect()
    }

    /// Takes the counters out of a result of one word. `None` if the rewrite declines.
    fn tally(mut self) -> Option<Self> {
        let (code, counters) = self.find_counters().expect("there are counters");
        let mut build = Builder::new(&mut self.context.pool, self.context.instance);
        self.code = rewrite(&code, &counters, Some(0), &mut build)?;
        Some(self.ranges().slice())
    }

    fn unroll(mut self) -> Self {
        self.code = unroll(&self.code, &mut self.context).ok().expect("the code is short");
        self
    }

    fn listing(&self) -> String {
        self.code.listing(self.context.instance.ir, &self.context.pool).to_string()
    }

    /// Indentation and blank lines do not count.
    #[track_caller]
    fn assert_lists(&self, expected: &str) {
        let lines = expected.lines().map(str::trim).filter(|line| !line.is_empty());
        let expected: String = lines.map(|line| format!("{line}\n")).collect();
        let found = self.listing();
        assert!(found == expected, "expected\n{expected}found\n{found}");
    }
}
