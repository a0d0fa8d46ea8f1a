//! From the core of Rust that [`super::desugar`] leaves to the IR's statements.
//!
//! Control flow and draws become statements, and everything else a piece. On the way the syntax is
//! changed in place into the typed copy, which is never run: it passes each variable and each
//! operand that the IR needs through a token, so that rustc gives the token its type.

mod assign;
mod binding;
mod control;
mod draw;
mod finish;
mod form;
mod in_place;
mod items;
mod optional;
mod pattern;
mod piece;
mod reduce;
mod repeat;

use std::collections::BTreeMap;

use pcfg_ir::{
    Action, CellId, CellUse, Expr, ExprId, SiteId, Stmt, Tables, TargetId, VarId, Variable,
};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::effects::Drawing;
use super::scope::{Binding, BindingId, Home, Scope};
use super::written::Written;
use crate::mistakes::Mistakes;
use crate::source;
use control::Landing;
pub use finish::Lowered;
use piece::Lifted;

/// What `desugar` starts the names of its temporaries with.
const TEMPORARY: &str = "__pcfg_";

const TOKEN: &str = "__pcfg_token_";

pub fn lower(
    mut body: syn::Block,
    result: &syn::Type,
    drawing: &Drawing,
    written: &Written,
    mistakes: &mut Mistakes,
) -> Option<Lowered> {
    let mut lowering = Lowering::new(drawing, written, mistakes);
    let last = body.stmts.last().map(ToTokens::to_token_stream).unwrap_or_default();
    let token = lowering.token_of(result);
    let value = lowering.temporary(&token);
    lowering.site = lowering.add_site(last);
    let (site, target) = (lowering.site, lowering.target());
    lowering.landings.push(Landing::function(target, Destination::Into(value)));
    let statements = lowering.apart(|this| this.block(&mut body, Destination::Into(value)));
    lowering.out.push(Stmt::Block(target, statements));
    let result = lowering.result(value);
    lowering.finish(body, result, site)
}

/// Where an expression's value goes.
#[derive(Clone, Copy)]
enum Destination {
    Nowhere,
    Into(BindingId),
}

struct Cell {
    token: Ident,
    declared_at: Span,
    /// The variable is `mut`, and may come back to an earlier value.
    changes: bool,
}

struct Lowering<'a> {
    drawing: &'a Drawing,
    written: &'a Written,
    mistakes: &'a mut Mistakes,
    tables: Tables,
    site_spans: Vec<Span>,
    site: SiteId,
    out: Vec<Stmt>,
    scope: Scope,
    /// The `let` of each token.
    tokens: Vec<TokenStream>,
    cells: Vec<Cell>,
    views: Vec<Ident>,
    pieces: Vec<Lifted>,
    landings: Vec<Landing>,
    targets: usize,
    /// While a loop's source is evaluated again: the copies that stand for its variables.
    snapshots: BTreeMap<BindingId, VarId>,
    /// How many plain forms, and how many of them with a piece of their own, are around this one.
    form_depth: usize,
    piece_depth: usize,
    /// The elements that `for` loops read, which cannot be out of bounds.
    within_bounds: Vec<ExprId>,
}

impl<'a> Lowering<'a> {
    fn new(drawing: &'a Drawing, written: &'a Written, mistakes: &'a mut Mistakes) -> Self {
        Self {
            drawing,
            written,
            mistakes,
            tables: Tables::default(),
            site_spans: Vec::new(),
            site: SiteId::default(),
            out: Vec::new(),
            scope: Scope::default(),
            tokens: Vec::new(),
            cells: Vec::new(),
            views: Vec::new(),
            pieces: Vec::new(),
            landings: Vec::new(),
            targets: 0,
            snapshots: BTreeMap::new(),
            form_depth: 0,
            piece_depth: 0,
            within_bounds: Vec::new(),
        }
    }

    fn add(&mut self, expr: Expr) -> ExprId {
        self.tables.add_expr(expr)
    }

    fn emit(&mut self, action: Action) {
        self.out.push(Stmt::Do(self.site, action));
    }

    fn target(&mut self) -> TargetId {
        self.targets += 1;
        TargetId::new(self.targets)
    }

    /// Gives the statements that `lower` emits, and leaves them out of the output.
    fn apart(&mut self, lower: impl FnOnce(&mut Self)) -> Vec<Stmt> {
        let outer = std::mem::take(&mut self.out);
        lower(self);
        std::mem::replace(&mut self.out, outer)
    }

    fn add_site(&mut self, tokens: impl ToTokens) -> SiteId {
        let (span, mut site) = source::site(tokens.into_token_stream());
        if is_generated(&site.text)
            && let Some(written) = self.written.around(site.line, site.column)
        {
            site = written.clone();
        }
        site.text = readable(&site.text);
        self.site_spans.push(span);
        self.tables.add_site(site)
    }

    fn at<T>(&mut self, tokens: impl ToTokens, lower: impl FnOnce(&mut Self) -> T) -> T {
        let site = self.add_site(tokens);
        let outer = std::mem::replace(&mut self.site, site);
        let value = lower(self);
        self.site = outer;
        value
    }

    /// A token whose type the typed copy is to give.
    fn token(&mut self) -> Ident {
        self.token_of(quote!(_))
    }

    fn token_of(&mut self, ty: impl ToTokens) -> Ident {
        let name = format_ident!("{TOKEN}{}", self.tokens.len(), span = Span::mixed_site());
        let gate = Ident::new("__pcfg_gate", Span::mixed_site());
        self.tokens.push(quote!(let #name = #gate.token::<#ty>();));
        name
    }

    /// A variable with a cell of its own. It is not visible yet.
    fn variable(&mut self, name: &Ident, mutable: bool, token: &Ident) -> BindingId {
        self.cells.push(Cell { token: token.clone(), declared_at: name.span(), changes: mutable });
        self.tables.rust.cells.push(CellUse::Free);
        let variable = self.variable_in(Some(CellId::new(self.cells.len() - 1)), name);
        self.scope.declare(Binding {
            name: name.clone(),
            writable: mutable,
            home: Home::Variable(variable),
        })
    }

    fn variable_in(&mut self, cell: Option<CellId>, name: &Ident) -> VarId {
        let name = syn::ext::IdentExt::unraw(name).to_string();
        let temporary = name.starts_with(TEMPORARY);
        self.tables.rust.cell_of.push(cell);
        self.tables.add_variable(Variable { name: readable(&name), temporary })
    }

    fn fresh_name(&mut self) -> Ident {
        format_ident!("{TEMPORARY}t{}", self.target().0, span = Span::mixed_site())
    }

    fn temporary(&mut self, token: &Ident) -> BindingId {
        let name = self.fresh_name();
        self.variable(&name, false, token)
    }

    /// A temporary that the IR itself computes on.
    fn plain_temporary(&mut self, token: &Ident) -> BindingId {
        let temporary = self.temporary(token);
        self.use_cell(temporary, CellUse::Plain);
        temporary
    }

    fn use_cell(&mut self, binding: BindingId, how: CellUse) {
        let cell = self.cell(self.id(binding));
        self.tables.rust.cells[cell.index()] = how;
    }

    fn cell(&self, variable: VarId) -> CellId {
        self.tables.rust.cell_of[variable.index()].unwrap_or_default()
    }

    /// The variable of a binding that has one.
    fn id(&self, binding: BindingId) -> VarId {
        match self.scope[binding].home {
            Home::Variable(own) => self.snapshots.get(&binding).copied().unwrap_or(own),
            Home::Recipe(..) | Home::Element(_) => VarId::default(),
        }
    }

    fn read(&mut self, binding: BindingId) -> ExprId {
        self.add(Expr::Var(self.id(binding)))
    }

    /// A copy of a variable as it is now.
    fn snapshot(&mut self, binding: BindingId) -> VarId {
        let (name, value) = (self.fresh_name(), self.read(binding));
        let copy = self.variable_in(Some(self.cell(self.id(binding))), &name);
        self.emit(Action::Assign(copy.into(), value));
        copy
    }
}

fn is_generated(text: &str) -> bool {
    text.contains("__pcfg") || text.contains(": :")
}

/// Text without the names that only the expansion needs. Its own tokens share one span, and so
/// come out with spaces between them.
fn readable(text: &str) -> String {
    let mut text = text.to_owned();
    if is_generated(&text) {
        let tidying = [
            (": : ", "::"),
            (" ::", "::"),
            (" . ", "."),
            (". .", ".."),
            (" (", "("),
            ("= =", "=="),
        ];
        let paths =
            ["__pcfg::model::", "::core::iter::", "::core::option::Option::", "::core::clone::"];
        for (old, new) in tidying.into_iter().chain(paths.map(|path| (path, " "))) {
            text = text.replace(old, new);
        }
    }
    text.replace("  ", " ").trim().replace(TEMPORARY, "_").replace("__self", "self")
}

/// Passes an expression through a token in the typed copy.
fn pass(expr: &mut syn::Expr, token: &Ident) {
    *expr = syn::Expr::Verbatim(quote!(#token.pass(#expr)));
}
