//! The text of random models, over integers of several types, an enum, a vector, borrows and closures.

use fastrand::Rng;

const TYPES: [&str; 6] = ["u8", "i8", "u32", "i32", "usize", "i64"];
/// Keeps the oracle's runs few.
const MAX_DRAWS: u32 = 7;

pub fn function(seed: u64) -> String {
    let mut writer = Writer { random: Rng::with_seed(seed), draws: 0, rounds: 1 };
    let variables: String = TYPES
        .iter()
        .map(|ty| format!("let mut n_{ty}: {ty} = {};", writer.random.u8(..4)))
        .collect();
    let body: String = (0..6).map(|_| writer.statement(2)).collect();
    format!(
        "fn seed_{seed}(table: &[u32] = &[3, 0, 2]) -> ((u8, i8, u32, i32, usize, i64), Vec<u32>, [i8; 3], Light) {{
            {variables}
            let (mut list, mut cells, mut light) = (vec![1u32, 2], [0i8, -1, 100], Light::Off);
            'all: {{ {body} }}
            ((n_u8, n_i8, n_u32, n_i32, n_usize, n_i64), list, cells, light)
        }}"
    )
}

struct Writer {
    random: Rng,
    draws: u32,
    /// How often the code that is being written may run.
    rounds: u32,
}

impl Writer {
    fn pick<'a>(&mut self, all: &[&'a str]) -> &'a str {
        all[self.random.usize(..all.len())]
    }

    fn may_draw(&mut self, times: u32) -> bool {
        let may = self.draws + times * self.rounds <= MAX_DRAWS;
        self.draws += if may { times * self.rounds } else { 0 };
        may
    }

    fn int(&mut self, ty: &str, depth: u32) -> String {
        let (other, inner) = (self.pick(&TYPES), depth.saturating_sub(1));
        match self.random.u8(..if depth == 0 { 4 } else { 19 }) {
            0 => format!("{}{ty}", self.random.u8(..4)),
            1 if self.may_draw(1) => format!("uniform(0{ty}..3)"),
            1..4 => format!("n_{ty}"),
            4 | 5 => format!(
                "({} {} {})",
                self.int(ty, inner),
                self.pick(&["+", "+", "*", "&", "|", "^"]),
                self.int(ty, 0)
            ),
            6 | 7 => {
                let methods = [
                    "min",
                    "max",
                    "saturating_sub",
                    "saturating_add",
                    "saturating_mul",
                    "wrapping_sub",
                    "wrapping_mul",
                ];
                format!("{}.{}({})", self.int(ty, inner), self.pick(&methods), self.int(ty, inner))
            }
            8 | 9 => format!("({} as {ty})", self.int(other, inner)),
            10 => format!("(!{} {} 2)", self.int(ty, inner), self.pick(&[">>", "<<", "/", "%"])),
            11 => format!(
                "(if {} {{ {} }} else {{ {} }})",
                self.truth(inner),
                self.int(ty, inner),
                self.int(ty, 0)
            ),
            12 => format!(
                "({}[{} % 3] as {ty})",
                self.pick(&["table", "cells"]),
                self.int("usize", inner)
            ),
            13 => format!(
                "({} as {ty})",
                self.pick(&[
                    "list.len()",
                    "list.iter().sum::<u32>()",
                    "*cells.iter().max().unwrap()",
                    "cells.iter().filter(|&&c| c < n_i8).count()"
                ])
            ),
            14 => format!(
                "(match light {{ Light::Off => n_{ty}, Light::On(level) if level > 1 => level as {ty}, _ => 1 }})"
            ),
            15 if self.may_draw(2) => {
                format!("(0..2).map(|k| k + uniform(0{ty}..2)).sum::<{ty}>()")
            }
            16 => format!("(({} as f64 * 0.75 - 1.5) as {ty})", self.int("u8", inner)),
            17 => format!(
                "({}.{} as {ty})",
                self.int(other, inner),
                self.pick(&["count_ones()", "abs_diff(2)", "pow(2)"])
            ),
            _ => format!("(list.pop().unwrap_or(7) as {ty})"),
        }
    }

    fn truth(&mut self, depth: u32) -> String {
        let (ty, inner) = (self.pick(&TYPES), depth.saturating_sub(1));
        match self.random.u8(..if depth == 0 { 5 } else { 8 }) {
            0 | 1 if self.may_draw(1) => "flip(0.25)".into(),
            2 => "(light == Light::Off)".into(),
            5 => format!(
                "({} {} {})",
                self.truth(inner),
                self.pick(&["&&", "||"]),
                self.truth(inner)
            ),
            6 => format!("list.iter().any(|&item| item > n_{ty} as u32)"),
            _ => format!(
                "({} {} {})",
                self.int(ty, depth),
                self.pick(&["<", "==", ">=", "!="]),
                self.int(ty, 0)
            ),
        }
    }

    fn repeated(&mut self, times: u32, write: impl FnOnce(&mut Self) -> String) -> String {
        self.rounds *= times;
        let text = write(self);
        self.rounds /= times;
        text
    }

    fn statement(&mut self, depth: u32) -> String {
        let (ty, inner) = (self.pick(&TYPES), depth.saturating_sub(1));
        match self.random.u8(..if depth == 0 { 9 } else { 18 }) {
            0 | 1 => format!("n_{ty} = {};", self.int(ty, 2)),
            2 => format!("n_{ty} {} {};", self.pick(&["+=", "+=", "-=", "^="]), self.int(ty, 1)),
            3 => format!("{{ let item = {}; list.push(item); }}", self.int("u32", 1)),
            4 => format!("cells[{} % 3] = {};", self.int("usize", 1), self.int("i8", 1)),
            5 => format!("light = if {} {{ Light::On({}) }} else {{ Light::Off }};", self.truth(0), self.int("u8", 1)),
            6 => format!("if {} {{ break 'all; }}", self.truth(0)),
            7 => format!("observe({} || n_u8 < 3);", self.truth(0)),
            8 => self.pick(&["list.sort();", "cells.reverse();", "cells.swap(0, n_usize % 3);", "list.retain(|&item| item != n_u32);"]).into(),
            9 | 10 => format!("if {} {{ {} }} else {{ {} }}", self.truth(1), self.statement(inner), self.statement(inner)),
            11 => format!("for i in (0..2).rev() {{ n_i64 += i; {} }}", self.repeated(2, |this| this.statement(inner))),
            12 if self.may_draw(3) => "for (i, cell) in cells.iter_mut().enumerate() { if flip(0.5) { *cell /= i as i8 + 1; } }".into(),
            13 if self.may_draw(1) => "{ let cell = &mut cells[n_usize % 3]; n_usize += 1; *cell ^= uniform(1..3); }".into(),
            14 if self.may_draw(1) => "if let Light::On(level) = &mut light { *level /= uniform(1..3); }".into(),
            15 => format!("{{ let scale = |value: {ty}| value / 2 + n_{ty} % 2; n_i64 ^= scale(n_{ty} / 3) as i64; }}"),
            16 => format!("for item in list.clone().into_iter().take(2) {{ n_u32 ^= item; {} }}", self.repeated(2, |this| this.statement(inner))),
            _ => format!("match {} {{ 0 => {{ {} }} 1 | 2 => {{ {} }} _ => {{}} }}", self.int(ty, 1), self.statement(inner), self.statement(inner)),
        }
    }
}
