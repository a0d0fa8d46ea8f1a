//! How a question was answered.

use std::fmt;

use pcfg_ir::SiteId;

use crate::engine::Report;
use crate::error::Error;
use crate::instance::Instance;

/// How a question was answered, by source line. `Display` gives all of it.
///
/// ```
/// let program = pcfg::prob! {
///     let mut dice = [0; 30];
///     for i in 0..30 { dice[i] = uniform(1..=6); }
///     let _weather = flip(0.3);
///     let mut sum = 0;
///     for i in 0..30 { sum += dice[i]; }
///     sum
/// };
/// let plan = program.float().plan();
/// assert_eq!(plan.strategy(), pcfg::Strategy::Factored);
/// assert_eq!(plan.sliced()[0].text(), "let _weather = flip(0.3)");
/// ```
#[derive(Clone, Debug)]
pub struct Plan {
    strategy: Strategy,
    sliced: Vec<Location>,
    paths: Vec<(&'static str, Location)>,
    findings: Vec<(Location, String)>,
    counters: Vec<String>,
    largest_table: Option<(usize, Location)>,
    largest_system: Option<(usize, Location)>,
    cut: bool,
    is_estimate: bool,
    error: Option<Error>,
}

/// The ways to evaluate a program. The engine chooses, and each gives the same answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// One table of stores is pushed through the program.
    Table,
    /// The program is a product of small tables, whose variables are summed out in turn.
    Factored,
}

/// A statement in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    file: String,
    site: (u32, u32),
    text: String,
}

impl Location {
    fn new(instance: &Instance, site: SiteId) -> Self {
        let pcfg_ir::Site { line, column, text } = &instance.ir.tables.sites[site.index()];
        Self { file: instance.file.to_owned(), site: (*line, *column), text: text.clone() }
    }

    /// The file, as `file!()` gives it.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, from 1.
    pub fn line(&self) -> u32 {
        self.site.0
    }

    /// The column, from 1.
    pub fn column(&self) -> u32 {
        self.site.1
    }

    /// The statement on one line, cut short if it is long.
    pub fn text(&self) -> &str {
        &self.text
    }
}

impl Plan {
    pub(super) fn new(instance: &Instance, report: Report, error: Option<Error>) -> Self {
        let locate = |sites: std::collections::BTreeSet<SiteId>| {
            let mut all: Vec<_> =
                sites.into_iter().map(|site| Location::new(instance, site)).collect();
            all.sort_by_key(|location| location.site);
            all
        };
        let sized = |(size, site)| (size > 0).then(|| (size, Location::new(instance, site)));
        let mut counters: Vec<_> = report
            .counters
            .iter()
            .map(|counter| instance.ir.tables.variables[counter.index()].name.clone())
            .collect();
        counters.dedup();
        let mut paths: Vec<_> = report
            .paths
            .iter()
            .map(|&(path, site)| (path.describe(), Location::new(instance, site)))
            .collect();
        paths.sort_by_key(|(path, location)| (*path, location.site));
        paths.dedup();
        let mut findings: Vec<_> = (report.findings.iter())
            .map(|(site, finding)| (Location::new(instance, *site), finding.describe()))
            .collect();
        findings.sort_by_key(|(location, _)| location.site);
        Self {
            findings,
            is_estimate: report.is_estimate,
            strategy: if report.factored { Strategy::Factored } else { Strategy::Table },
            sliced: locate(report.sliced),
            paths,
            counters,
            largest_table: sized(report.largest_table),
            largest_system: sized(report.largest_system),
            cut: report.cut,
            error,
        }
    }

    /// The strategy that gave the answer, or the last one tried.
    pub fn strategy(&self) -> Strategy {
        self.strategy
    }

    /// The statements that cannot affect the answer, and were not evaluated.
    pub fn sliced(&self) -> &[Location] {
        &self.sliced
    }

    /// The variables that were summed as counters, and not listed as state.
    pub fn counters(&self) -> &[String] {
        &self.counters
    }

    /// The most rows in any table, and where.
    pub fn largest_table(&self) -> Option<(usize, &Location)> {
        self.largest_table.as_ref().map(|(rows, location)| (*rows, location))
    }

    /// The most unknowns in any linear system, and its loop.
    pub fn largest_system(&self) -> Option<(usize, &Location)> {
        self.largest_system.as_ref().map(|(unknowns, location)| (*unknowns, location))
    }

    /// Why the question has no answer, if it has none.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}, `{}`", self.file, self.site.0, self.site.1, self.text)
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "strategy: {}",
            if self.strategy == Strategy::Table {
                "one table"
            } else {
                "factored, by variable elimination"
            }
        )?;
        if self.cut {
            f.write_str(", explored to a frontier")?;
        }
        for (name, unit, largest) in [
            ("table", "rows", &self.largest_table),
            ("linear system", "unknowns", &self.largest_system),
        ] {
            largest.iter().try_for_each(|(size, location)| {
                write!(f, "\nlargest {name}: {size} {unit} at {location}")
            })?;
        }
        if !self.counters.is_empty() {
            write!(f, "\ncounters: {}", self.counters.join(", "))?;
        }
        self.paths.iter().try_for_each(|(path, location)| write!(f, "\n{path}: {location}"))?;
        for (location, finding) in &self.findings {
            write!(f, "\nproved of {location}\n  {finding}")?;
        }
        if self.is_estimate {
            f.write_str(
                "\nthe mean or the variance is an estimate: nothing bounds what its tail adds",
            )?;
        }
        self.sliced.iter().try_for_each(|location| write!(f, "\nsliced away: {location}"))?;
        self.error.iter().try_for_each(|error| write!(f, "\nfailed: {error}"))
    }
}
