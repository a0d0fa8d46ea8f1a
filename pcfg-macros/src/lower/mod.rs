//! From [`crate::hir`] to the paper's language, where draws are statements and expressions are pure.
//!
//! Lowering an expression emits its statements and gives the pure expression that remains, or
//! `None` if control never gets past it.

mod branch;
mod expr;
mod graph;
mod jump;
mod narrow;
mod pattern;
mod repeat;

use pcfg_ir::analysis::{self, GraphMistake, MAX_LOOP_DEPTH};
use pcfg_ir::{
    Action, Body, Expr, ExprId, NodeId, Place, Program, SiteId, Stmt, Tables, TargetId, VarId,
    Variable,
};
use proc_macro2::Span;
use syn::ext::IdentExt;

use crate::hir::{self, Declarations, ItemKind, LocalId, Main, Tree};
use crate::mistakes::Mistakes;
use crate::narrow::Corrections;
use jump::Landing;

/// Expressions and statements, after inlining.
const MAX_SIZE: usize = 1_000_000;
const MAX_STATEMENTS: usize = 100_000;
/// Expressions within expressions, after inlining.
const MAX_NESTING: usize = 256;
/// Deeper expressions are cut with temporaries, so that evaluators can recurse on them.
const MAX_DEPTH: u8 = 32;

pub fn lower(tree: &Tree, corrections: &Corrections, mistakes: &mut Mistakes) -> Option<Program> {
    if mistakes.first().is_some() {
        return None;
    }
    let mut lowering = Lowering::new(&tree.declarations, corrections);
    match &tree.main {
        Main::Graph(nodes) => lowering.graph(nodes, mistakes),
        Main::Block(exit, block) => {
            lowering.constants();
            let result = lowering.function_body(*exit, block).unwrap_or(lowering.unit);
            lowering.report_excess(mistakes)?;
            let result_site = block
                .tail
                .as_ref()
                .map(|(site, _)| site)
                .or(block.statements.last().map(|(site, _)| site));
            let result_site = result_site.copied().unwrap_or_else(|| {
                lowering.tables.add_site(crate::source::site(Default::default()).1)
            });
            let body = Body { statements: lowering.out, result, result_site };
            compile(lowering.tables, body, |site| tree.declarations.sites[site.index()].0, mistakes)
        }
    }
}

/// The last step of every front end with statements: the graph, its postdominators and its LAP.
pub fn compile(
    tables: Tables,
    body: Body,
    span: impl Fn(SiteId) -> Span,
    mistakes: &mut Mistakes,
) -> Option<Program> {
    let span = |node: NodeId| span(analysis::translate(&body)[node.index()].site);
    analysis::compile(tables, body.clone()).map_err(|mistake| report(&mistake, span, mistakes)).ok()
}

fn report(mistake: &GraphMistake, span: impl Fn(NodeId) -> Span, mistakes: &mut Mistakes) {
    let mut blame = |node: &NodeId, message: &str| _ = mistakes.at_span(span(*node), message);
    match mistake {
        GraphMistake::Disconnected { unreachable, stuck } => {
            unreachable
                .iter()
                .for_each(|node| blame(node, "no path from the first node reaches this one"));
            stuck.iter().for_each(|node| {
                blame(
                    node,
                    "no path from this node reaches `return`; to loop for ever, use `if \
                 true => again, end;`",
                )
            });
        }
        GraphMistake::Tangled(node) => blame(
            node,
            "the control flow here is too tangled to find its longest acyclic \
                 path; use fewer jumps in one cycle",
        ),
        GraphMistake::TooDeep(node) => {
            blame(node, &format!("this cycle lies within more than {MAX_LOOP_DEPTH} others"))
        }
    }
}

struct Lowering<'a> {
    declarations: &'a Declarations,
    corrections: &'a Corrections,
    tables: Tables,
    depths: Vec<u8>,
    unit: ExprId,
    out: Vec<Stmt>,
    site: SiteId,
    /// The variable that each local stands for in the current call.
    locals: Vec<VarId>,
    constants: Vec<VarId>,
    usage: Vec<Usage>,
    exits: Vec<Landing>,
    targets: usize,
    statements: usize,
    size: usize,
    nesting: usize,
    /// The outermost call being inlined, which is to blame for an excess.
    call: Option<Span>,
    excess: Option<syn::Error>,
}

struct Usage {
    mutable: bool,
    /// How many statements there were when it was last assigned.
    written: usize,
}

/// Statements held back from the output, and what they lead to.
struct Piece<T> {
    statements: Vec<Stmt>,
    value: T,
}

impl<'a> Lowering<'a> {
    fn new(declarations: &'a Declarations, corrections: &'a Corrections) -> Self {
        let texts = |all: &[hir::Outside]| all.iter().map(|outside| outside.text.clone()).collect();
        let sites = declarations.sites.iter().map(|(_, site)| site.clone()).collect();
        let mut tables = Tables {
            captures: texts(&declarations.captures),
            functions: texts(&declarations.functions),
            sites,
            ..Tables::default()
        };
        tables.rust.pieces.extend(declarations.samplers.iter().map(|sampler| pcfg_ir::Piece {
            text: sampler.text.clone(),
            inputs: Vec::new(),
            role: pcfg_ir::Role::Drawing(Vec::new()),
            plain: None,
            elements: Vec::new(),
        }));
        Self {
            declarations,
            corrections,
            unit: tables.add_expr(Expr::Tuple(Vec::new())),
            tables,
            depths: vec![0],
            out: Vec::new(),
            site: SiteId::default(),
            locals: vec![VarId::default(); declarations.locals.len()],
            constants: vec![VarId::default(); declarations.items.len()],
            usage: Vec::new(),
            exits: vec![Landing::default(); declarations.exits],
            targets: 0,
            statements: 0,
            size: 0,
            nesting: 0,
            call: None,
            excess: None,
        }
    }

    /// Constants become variables that are set first.
    fn constants(&mut self) {
        let declarations = self.declarations;
        for id in &declarations.item_order {
            let item = &declarations.items[id.index()];
            if let ItemKind::Const(site, _, value) = &item.kind {
                self.site = *site;
                let Some(value) = self.value(value) else { continue };
                self.constants[id.index()] = self.variable(item.name.unraw().to_string(), false);
                self.assign(self.constants[id.index()], value);
            }
        }
    }

    fn within_limits(&mut self, span: Span) -> Option<()> {
        self.size += 1;
        if self.excess.is_none() {
            let message =
                if self.statements > MAX_STATEMENTS || self.size + self.depths.len() > MAX_SIZE {
                    format!(
                        "with functions inlined, the program has more than \
                         {MAX_STATEMENTS} statements or {MAX_SIZE} operations; use \
                         loops in place of repeated calls"
                    )
                } else if self.nesting > MAX_NESTING {
                    format!(
                        "with functions inlined, this is nested more than {MAX_NESTING} levels deep"
                    )
                } else {
                    return Some(());
                };
            self.excess = Some(syn::Error::new(self.call.unwrap_or(span), message));
        }
        None
    }

    fn report_excess(&mut self, mistakes: &mut Mistakes) -> Option<()> {
        self.excess.take().map(|excess| mistakes.add(excess)).is_none().then_some(())
    }

    /// Adds an expression that must stay within the one being built.
    fn operand(&mut self, expr: Expr) -> ExprId {
        let deepest = expr.operands().iter().map(|operand| self.depths[operand.index()]).max();
        self.depths.push(deepest.map_or(0, |depth| depth + 1));
        self.tables.add_expr(expr)
    }

    fn add(&mut self, expr: Expr) -> ExprId {
        let id = self.operand(expr);
        self.keep_shallow(id)
    }

    fn keep_shallow(&mut self, id: ExprId) -> ExprId {
        if self.depths[id.index()] > MAX_DEPTH { self.spill(id) } else { id }
    }

    fn get(&self, id: ExprId) -> &Expr {
        &self.tables.expressions[id.index()]
    }

    fn variable(&mut self, name: String, mutable: bool) -> VarId {
        self.usage.push(Usage { mutable, written: 0 });
        self.tables.add_variable(Variable { name, temporary: false })
    }

    fn temporary(&mut self) -> VarId {
        let variable = self.variable(format!("_{}", self.usage.len()), false);
        self.tables.variables[variable.index()].temporary = true;
        variable
    }

    fn declare(&mut self, local: LocalId) -> VarId {
        let hir::Local { name, mutable, .. } = &self.declarations.locals[local.index()];
        self.locals[local.index()] = self.variable(name.unraw().to_string(), *mutable);
        self.locals[local.index()]
    }

    fn target(&mut self) -> TargetId {
        self.targets += 1;
        TargetId::new(self.targets)
    }

    fn emit(&mut self, action: Action) {
        self.statements += 1;
        for variable in action.targets() {
            self.usage[variable.index()].written = self.statements;
        }
        self.out.push(Stmt::Do(self.site, action));
    }

    fn assign(&mut self, place: impl Into<Place>, value: ExprId) {
        self.emit(Action::Assign(place.into(), value));
    }

    /// Evaluates an expression now, into a temporary.
    fn spill(&mut self, value: ExprId) -> ExprId {
        let temporary = self.temporary();
        self.assign(temporary, value);
        self.operand(Expr::Var(temporary))
    }

    /// Whether an expression is free to evaluate, and reads only variables that pass the test.
    fn is_simple(&self, value: ExprId, test: &impl Fn(&Usage) -> bool) -> bool {
        match self.get(value) {
            Expr::Int(_) | Expr::Bool(_) | Expr::Decimal(..) | Expr::Capture(_) => true,
            Expr::Var(variable) => test(&self.usage[variable.index()]),
            Expr::Field(whole, _) => self.is_simple(*whole, test),
            Expr::Tuple(parts) => parts.iter().all(|part| self.is_simple(*part, test)),
            _ => false,
        }
    }

    /// An expression with this one's present value, which can be read any number of times later.
    fn settle(&mut self, value: ExprId) -> ExprId {
        match self.get(value).clone() {
            _ if self.is_simple(value, &|usage| !usage.mutable) => value,
            Expr::Tuple(parts) => {
                let parts = parts.into_iter().map(|part| self.settle(part)).collect();
                self.add(Expr::Tuple(parts))
            }
            _ => self.spill(value),
        }
    }

    /// An unused value may still fault.
    fn discard(&mut self, value: ExprId) {
        if !self.is_simple(value, &|_| true) {
            self.spill(value);
        }
    }

    fn piece<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> Piece<T> {
        let outer = std::mem::take(&mut self.out);
        let value = lower(self);
        Piece { statements: std::mem::replace(&mut self.out, outer), value }
    }

    fn at<T>(&mut self, site: SiteId, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.site, site);
        let value = lower(self);
        self.site = outer;
        value
    }

    fn statements(&mut self, statements: &[(SiteId, hir::Stmt)]) -> Option<()> {
        statements.iter().try_for_each(|(site, statement)| {
            self.at(*site, |this| {
                let fresh = this.usage.len();
                match statement {
                    hir::Stmt::Expr(expr) => this.value(expr).map(|value| this.discard(value)),
                    hir::Stmt::Let { pattern, value: Some(value), .. } => {
                        this.value(value).map(|value| this.bind(pattern, value, fresh))
                    }
                    hir::Stmt::Let { pattern, value: None, .. } => {
                        this.declare_all(pattern);
                        Some(())
                    }
                }
            })
        })
    }

    fn block(&mut self, block: &hir::Block) -> Option<ExprId> {
        self.statements(&block.statements)?;
        match &block.tail {
            Some((site, tail)) => self.at(*site, |this| this.value(tail)),
            None => Some(self.unit),
        }
    }
}
