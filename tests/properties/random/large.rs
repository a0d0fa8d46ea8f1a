//! Short programs on integers that an `f64` cannot tell apart, or that are about to overflow.

use pcfg::Program;
use pcfg_ir::{Action, BinaryOp, CaptureId, Draw, Expr, ExprId, Stmt, UnaryOp, VarId};

use super::{Generator, INTS, Kind};

const EDGES: [i64; 7] = [1 << 52, 1 << 53, -(1 << 53), 1 << 54, 1 << 62, i64::MAX, i64::MIN];

/// All of a program's large values lie near one edge, so that their differences are small.
pub fn large_program(seed: u64) -> Program<i64> {
    let mut generator = Generator::new(seed, Kind::default());
    let mut large =
        Large { edge: generator.pick(&EDGES), index: generator.variable(false), write: generator };
    large.write.table = (0..3).map(|_| large.row()).collect();
    let draw = Draw::Range(large.write.add(Expr::Int(0)), large.write.add(Expr::Int(3)));
    let mut statements = vec![Stmt::Do(large.write.site(), Action::Draw(large.index, draw))];
    for variable in INTS {
        let value = large.source();
        statements.push(large.write.assign(variable, value));
    }
    for _ in 0..large.write.random.u8(1..4) {
        statements.push(large.statement());
    }
    let result = large.result();
    large.write.finish(statements, result)
}

struct Large {
    write: Generator,
    edge: i64,
    /// Drawn from 0 to 2.
    index: VarId,
}

impl Large {
    fn near_edge(&mut self) -> i64 {
        self.edge.saturating_add(self.write.random.i64(-3..=3))
    }

    fn row(&mut self) -> Vec<i64> {
        match self.write.random.u8(..4) {
            0 | 1 => vec![self.near_edge(); 3],
            2 => vec![self.near_edge(), self.near_edge(), self.near_edge()],
            _ => vec![self.near_edge(), 5, self.near_edge()],
        }
    }

    /// A constant, or an element of the captured table.
    fn source(&mut self) -> ExprId {
        let expr = if self.write.random.u8(..4) == 0 {
            Expr::Int(self.near_edge())
        } else {
            let (table, row) =
                (self.write.add(Expr::Capture(CaptureId(0))), self.write.random.i64(0..3));
            let row = Expr::Index(table, self.write.add(Expr::Int(row)));
            Expr::Index(self.write.add(row), self.write.add(Expr::Var(self.index)))
        };
        self.write.add(expr)
    }

    fn operand(&mut self) -> ExprId {
        if self.write.random.u8(..5) == 0 {
            return self.source();
        }
        let variable = self.write.pick(&INTS);
        self.write.add(Expr::Var(variable))
    }

    fn between_two(&mut self, ops: &[BinaryOp]) -> ExprId {
        let expr = Expr::Binary(self.write.pick(ops), self.operand(), self.operand());
        self.write.add(expr)
    }

    fn comparison(&mut self) -> ExprId {
        use BinaryOp::{Eq, Ge, Gt, Le, Lt, Ne};
        self.between_two(&[Eq, Ne, Lt, Le, Gt, Ge])
    }

    fn arithmetic(&mut self) -> ExprId {
        use BinaryOp::{Add, BitAnd, BitXor, Div, Max, Min, Mul, Rem, RemEuclid, Shl, Shr, Sub};
        let expr = match self.write.random.u8(..8) {
            0..3 => return self.between_two(&[Sub, Sub, Sub, Add, Min, Max, Div, Rem, BitXor]),
            3 => Expr::Unary(
                self.write.pick(&[UnaryOp::Neg, UnaryOp::Abs, UnaryOp::Not]),
                self.operand(),
            ),
            4 => {
                let op = self.write.pick(&[Add, Sub, Mul, Shl, Shr]);
                Expr::Binary(op, self.operand(), self.write.add(Expr::Var(self.index)))
            }
            _ => {
                let op = self.write.pick(&[Add, Sub, Mul, Div, Rem, Rem, RemEuclid, BitAnd]);
                let small = self.write.pick(&[-1, -1, 1, 2]);
                Expr::Binary(op, self.operand(), self.write.add(Expr::Int(small)))
            }
        };
        self.write.add(expr)
    }

    /// Often to a variable that nothing reads, where only a fault can matter.
    fn assignment(&mut self) -> Stmt {
        let variable = if self.write.random.bool() {
            self.write.variable(false)
        } else {
            self.write.pick(&INTS)
        };
        let value = self.arithmetic();
        self.write.assign(variable, value)
    }

    fn statement(&mut self) -> Stmt {
        let site = self.write.site();
        match self.write.random.u8(..4) {
            0 => Stmt::Do(site, Action::Observe(self.comparison())),
            1 => Stmt::If(site, self.comparison(), vec![self.assignment()], Vec::new()),
            _ => self.assignment(),
        }
    }

    fn result(&mut self) -> ExprId {
        let expr = match self.write.random.u8(..4) {
            0 => return self.arithmetic(),
            1 => return self.between_two(&[BinaryOp::Sub]),
            2 => Expr::Var(self.index),
            _ => Expr::Cond(
                self.comparison(),
                self.write.add(Expr::Int(1)),
                self.write.add(Expr::Int(0)),
            ),
        };
        self.write.add(expr)
    }
}
