//! Takes draws out of the arguments of std's macros. Any other macro stays whole.

use super::Desugar;
use super::build::tight;
use super::build::{expr, made_at};
use super::operands::Taken;
use super::scope::edit_arguments;
use crate::model::effects::{listed, macro_arguments};
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Macro, Pat, Stmt, Token};

impl Desugar<'_> {
    /// Writes out the macros of std that evaluate some of their input only sometimes.
    pub(super) fn macro_as_branch(&mut self, mac: &Macro) -> Option<Expr> {
        let (at, name) = (made_at(&mac.path), &mac.path.segments.last()?.ident);
        if name == "assert" {
            let arguments = macro_arguments(mac)?;
            let (test, message) = arguments.split_first()?;
            let test = tight(test);
            let is_late = message.iter().any(|part| self.is_complex(part));
            return is_late.then(|| expr!(at=> if !#test { ::core::panic!(#(#message),*); }));
        }
        let arm = |input: ParseStream| {
            let value = tight(&input.parse()?);
            input.parse::<Token![,]>()?;
            let pattern = Pat::parse_multi_with_leading_vert(input)?;
            let keyword: Option<Token![if]> = input.parse()?;
            let guard = keyword.map(|_| input.parse::<Expr>()).transpose()?;
            input.parse::<Option<Token![,]>>()?;
            Ok(expr!(at=> match #value { #pattern #keyword #guard => true, _ => false }))
        };
        arm.parse2(mac.tokens.clone()).ok().filter(|_| name == "matches")
    }

    pub(super) fn macro_operands(&mut self, mac: &mut Macro, out: &mut Vec<Stmt>) {
        const FORMATS: &str =
            "format print println eprint eprintln panic unreachable write writeln";
        let Some(name) = mac.path.segments.last().map(|last| last.ident.to_string()) else {
            return;
        };
        let (eager, taken) = match name.as_str() {
            "vec" | "dbg" => (usize::MAX, Taken::Value),
            "assert" => (1, Taken::Value),
            "assert_eq" | "assert_ne" => (2, Taken::Place),
            name if listed(FORMATS, name) => (usize::MAX, Taken::Place),
            _ => return,
        };
        edit_arguments(mac, |arguments| {
            let parts = arguments.iter_mut().take(eager).map(|argument| match argument {
                Expr::Assign(named) => (&mut *named.right, taken),
                argument => (argument, taken),
            });
            self.operands(parts.collect(), out);
        });
    }
}
