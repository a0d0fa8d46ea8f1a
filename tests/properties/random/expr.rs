//! Expressions with small values.

use pcfg_ir::{BinaryOp, CaptureId, Expr, ExprId, FunctionId, UnaryOp};

use super::{CELLS, CHANCE, FLAG, Generator, INTS, PAIR};

impl Generator {
    /// From 0 to 2, which keeps the stores few and the indices valid.
    pub(super) fn small(&mut self, depth: u32) -> ExprId {
        let (value, modulus) = (self.int(depth), 3 + i64::from(self.slips()));
        self.with(BinaryOp::RemEuclid, value, modulus)
    }

    pub(super) fn row(&mut self, depth: u32) -> ExprId {
        let expr = Expr::Index(self.add(Expr::Capture(CaptureId(0))), self.small(depth));
        self.add(expr)
    }

    pub(super) fn int(&mut self, depth: u32) -> ExprId {
        use BinaryOp::{Add, BitAnd, BitOr, BitXor, Div, Max, Min, Mul, Pow, Rem, Shl, Shr, Sub};
        let inner = depth.saturating_sub(1);
        let expr = match self.random.u8(..if depth == 0 { 4 } else { 16 }) {
            0 => Expr::Int(self.random.i64(-1..4)),
            1..4 => Expr::Var(self.pick(&INTS)),
            4..7 => Expr::Binary(
                self.pick(&[Add, Add, Sub, Mul, Min, Max, BitAnd, BitOr, BitXor]),
                self.int(inner),
                self.int(inner),
            ),
            7 => {
                let (divisor, offset) = (self.small(inner), i64::from(!self.slips()));
                Expr::Binary(
                    self.pick(&[Div, Rem]),
                    self.int(inner),
                    self.with(Add, divisor, offset),
                )
            }
            8 => Expr::Binary(self.pick(&[Pow, Shl, Shr]), self.int(inner), self.small(0)),
            9 => Expr::Unary(
                self.pick(&[UnaryOp::Neg, UnaryOp::Abs, UnaryOp::Not, UnaryOp::CountOnes]),
                self.int(0),
            ),
            10 => Expr::Cond(self.truth(inner), self.int(inner), self.int(inner)),
            11 => Expr::Index(self.add(Expr::Var(CELLS)), self.small(inner)),
            12 => Expr::Index(self.row(inner), self.small(inner)),
            13 => Expr::Field(self.add(Expr::Var(PAIR)), 0),
            14 => Expr::Call(FunctionId(0), vec![self.int(inner), self.truth(0)]),
            _ => Expr::Clamp(self.int(inner), self.add(Expr::Int(0)), self.small(0)),
        };
        self.add(expr)
    }

    pub(super) fn truth(&mut self, depth: u32) -> ExprId {
        use BinaryOp::{And, Eq, Ge, Gt, Le, Lt, Ne, Or};
        let (inner, comparison) =
            (depth.saturating_sub(1), self.pick(&[Eq, Ne, Ne, Lt, Le, Gt, Ge]));
        let expr = match self.random.u8(..if depth == 0 { 4 } else { 10 }) {
            0 => Expr::Var(FLAG),
            1..5 => Expr::Binary(comparison, self.int(depth), self.int(0)),
            5 | 6 => Expr::Binary(self.pick(&[And, Or]), self.truth(inner), self.truth(inner)),
            7 => Expr::Call(FunctionId(1), vec![self.int(inner)]),
            8 => Expr::Binary(comparison, self.add(Expr::Var(CELLS)), self.row(0)),
            _ => Expr::Binary(comparison, self.chance(), self.add(Expr::Var(CHANCE))),
        };
        self.add(expr)
    }

    pub(super) fn chance(&mut self) -> ExprId {
        let expr = match self.random.u8(..4) {
            0 => Expr::Var(CHANCE),
            1 => {
                let count = self.small(0);
                Expr::Binary(
                    BinaryOp::Div,
                    self.add(Expr::Unary(UnaryOp::ToFraction, count)),
                    self.add(Expr::Decimal("2".into(), 0)),
                )
            }
            _ => Expr::Decimal(self.pick(&["5", "3", "9"]).into(), -1),
        };
        self.add(expr)
    }
}
