//! A program together with what its caller gave it. Both evaluators start from here.

mod data;
mod opaque;
mod parts;
mod wanted;

use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pcfg_ir::{Expr, ExprId, FunctionId, SiteId};

use crate::error::{Error, ErrorKind, Fault};
use crate::native::Pieces;
pub(crate) use data::for_each_tuple;
pub use data::{Data, Shape};
pub use parts::{Floats, Parts};
pub use wanted::Wanted;

/// How many variables a message lists.
const MAX_SHOWN: usize = 12;

/// A value copied from the caller. Its shape is known even where an array is empty.
#[derive(Clone, Debug)]
pub struct Datum {
    pub(crate) data: Data,
    pub(crate) shape: Shape,
}

/// The caller's Rust functions, by position. Booleans pass as 0 and 1.
pub trait Functions {
    fn count(&self) -> usize;
    fn returns_bool(&self, function: usize) -> bool;
    fn call(&self, function: usize, arguments: &[i64]) -> i64;
}

/// Shows the caller's functions to a callback. Unlike a reference to them, a `fn` pointer is `'static` even
/// where their types mention the caller's generic parameters.
pub type WithFunctions = fn(&mut dyn FnMut(&dyn Functions));

/// A program with the values and functions that it captured.
#[derive(Clone, Copy)]
pub(crate) struct Instance<'a> {
    pub ir: &'a pcfg_ir::Program,
    pub file: &'a str,
    pub captures: &'a [Datum],
    pub functions: WithFunctions,
    /// A model's, while it is open.
    pub pieces: Option<Pieces<'a>>,
}

impl Instance<'_> {
    pub fn call(&self, function: FunctionId, arguments: &[i64]) -> Result<i64, Fault> {
        let call = || self.borrow(|functions| functions.call(function.index(), arguments));
        catch_unwind(AssertUnwindSafe(call)).map_err(|_| Fault::Panicked)
    }

    pub fn returns_bool(&self, function: FunctionId) -> bool {
        self.borrow(|functions| functions.returns_bool(function.index()))
    }

    fn borrow<T: Default>(&self, read: impl Fn(&dyn Functions) -> T) -> T {
        let mut value = T::default();
        (self.functions)(&mut |functions| value = read(functions));
        value
    }

    /// Whether a variable's words would mean nothing in a message.
    pub fn hides(&self, variable: pcfg_ir::VarId) -> bool {
        self.pieces.is_some_and(|pieces| pieces.layout.hidden.binary_search(&variable).is_ok())
    }

    /// Whether the result is whatever a piece gives, so that its word is only a number for it.
    pub fn has_opaque_result(&self) -> bool {
        self.pieces.is_some_and(|pieces| pieces.layout.result.is_none())
    }

    /// Whether Rust code may be run on values that no run has.
    pub fn may_speculate(&self) -> bool {
        cfg!(panic = "unwind") || self.pieces.is_none()
    }

    /// ``file:line:column, `text` ``
    pub fn locate(&self, site: SiteId) -> String {
        let pcfg_ir::Site { line, column, text } = &self.ir.tables.sites[site.index()];
        format!("{}:{line}:{column}, `{text}`", self.file)
    }

    /// The captured values that some expressions mention, by name.
    pub fn captures_in(&self, mut pending: Vec<ExprId>) -> Vec<(String, Data)> {
        let mut found = std::collections::BTreeSet::new();
        while let Some(id) = pending.pop() {
            match &self.ir.tables.expressions[id.index()] {
                Expr::Capture(capture) => _ = found.insert(capture.index()),
                expr => pending.extend(expr.operands()),
            }
        }
        found
            .into_iter()
            .filter(|&capture| !self.ir.tables.captures[capture].is_empty())
            .map(|capture| {
                (self.ir.tables.captures[capture].clone(), self.captures[capture].data.clone())
            })
            .collect()
    }

    pub fn fault(
        &self,
        fault: Fault,
        detail: &str,
        site: SiteId,
        variables: &[(String, Data)],
    ) -> Error {
        let (kind, what) = fault.describe();
        let text = match (fault, self.pieces) {
            (Fault::Raised(_, number), Some(pieces)) => pieces.text(number),
            _ => None,
        };
        let what = text.as_deref().unwrap_or(what);
        let mut message = format!("{what}{detail}\n  at {}", self.locate(site));
        for (position, (name, value)) in variables.iter().take(MAX_SHOWN).enumerate() {
            _ = write!(
                message,
                "{} {name} = {value:#}",
                if position == 0 { "\n  on a run with" } else { "," }
            );
        }
        Error::new(kind, message).caused_by(fault, site)
    }

    /// `rejected` has the mass that each `observe` rejects, as text.
    pub fn zero_evidence(
        &self,
        total_rejected: &str,
        rejected: &[(SiteId, String)],
        diverged: &str,
    ) -> Error {
        let mut message = format!(
            "no run is accepted: {total_rejected} of the mass is rejected and {diverged} diverges"
        );
        for (site, mass) in rejected.iter().take(MAX_SHOWN) {
            _ = write!(message, "\n  {mass} is rejected at {}", self.locate(*site));
        }
        Error::new(ErrorKind::ZeroEvidence, message)
    }
}
