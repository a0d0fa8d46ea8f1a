//! Gives a structured program's statements the labels that their nodes were given.

use pcfg_ir::{Action, Body, Expr, ExprId, Label, Origin, Program, SiteId, Stmt};
use rustc_hash::FxHashMap;

struct Rewriter<'a> {
    /// Old labels with new ones.
    labels: FxHashMap<SiteId, Vec<(&'a Label, &'a Label)>>,
    /// The condition of a statement that has no node, since it follows a jump.
    never: ExprId,
}

pub fn rewritten(old: &Program, new: &mut Program) -> Origin {
    let Origin::Statements(body) = &old.origin else { return Origin::Nodes };
    let never = new.tables.add_expr(Expr::Bool(false));
    let mut rewriter = Rewriter { labels: FxHashMap::default(), never };
    for (old, new) in old.graph.nodes.iter().zip(&new.graph.nodes) {
        rewriter.labels.entry(old.site).or_default().push((&old.label, &new.label));
    }
    let result = new.graph.nodes[new.graph.end.index()].label.operands();
    Origin::Statements(Body {
        statements: rewriter.sequence(&body.statements),
        result: result.first().copied().unwrap_or(never),
        result_site: body.result_site,
    })
}

impl Rewriter<'_> {
    fn sequence(&self, statements: &[Stmt]) -> Vec<Stmt> {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&self, statement: &Stmt) -> Stmt {
        match statement {
            Stmt::Do(site, action) => Stmt::Do(*site, self.action(*site, action)),
            Stmt::If(site, condition, yes, no) => {
                let condition = self.condition(*site, *condition);
                Stmt::If(*site, condition, self.sequence(yes), self.sequence(no))
            }
            Stmt::While(site, target, condition, body) => {
                Stmt::While(*site, *target, self.condition(*site, *condition), self.sequence(body))
            }
            Stmt::Block(target, body) => Stmt::Block(*target, self.sequence(body)),
            Stmt::Break(_) | Stmt::Continue(_) => statement.clone(),
        }
    }

    fn action(&self, site: SiteId, action: &Action) -> Action {
        let found = self.labels.get(&site).into_iter().flatten().find_map(|pair| match pair {
            (Label::Do(old, _), Label::Do(new, _)) if old == action => Some(new.clone()),
            _ => None,
        });
        found.unwrap_or(Action::AssignAll(Vec::new()))
    }

    fn condition(&self, site: SiteId, condition: ExprId) -> ExprId {
        let found = self.labels.get(&site).into_iter().flatten().find_map(|pair| match pair {
            (Label::Branch(old, ..), Label::Branch(new, ..)) if *old == condition => Some(*new),
            _ => None,
        });
        found.unwrap_or(self.never)
    }
}
