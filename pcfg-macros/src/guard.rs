//! Limits on raw tokens. They come before parsing, because parsers recurse, ours and rustc's.

use std::iter::Peekable;

use proc_macro2::token_stream::IntoIter;
use proc_macro2::{Delimiter, Group, Punct, Spacing, Span, TokenStream, TokenTree};

use crate::mistakes::Mistakes;

const MAX_NESTING: usize = 96;
const MAX_CHAIN: usize = 2000;
const HARMLESS_ATTRIBUTES: [&str; 5] = ["doc", "allow", "inline", "must_use", "rustfmt"];
/// A colon before one of these ends a label or a node's number, and starts no type.
const STATEMENT_WORDS: [&str; 5] = ["if", "while", "for", "return", "observe"];

pub fn check(tokens: &TokenStream, mistakes: &mut Mistakes) -> syn::Result<()> {
    Scanner::new(tokens.clone(), Depth::default(), mistakes).scan()
}

/// An upper estimate of how deep a syntax tree is at some token.
#[derive(Clone, Copy, Default)]
struct Depth {
    /// Brackets, and constructs that take in the rest of the expression.
    nesting: usize,
    /// Prefix and postfix operators of the current operand.
    operand: usize,
    /// Unclosed `<` of types, and closures. A comma ends neither.
    open: usize,
    /// Binary operators and `else`, which later stages walk without recursion.
    chain: usize,
    in_type: bool,
}

impl Depth {
    /// A binary operator ends one operand and lengthens the chain.
    fn link(&mut self) {
        self.chain += 1;
        self.operand = 0;
    }

    fn inside_brackets(self) -> Self {
        Self { nesting: self.nesting + self.operand + 1, operand: 0, ..self }
    }

    fn check(&self, span: Span) -> syn::Result<()> {
        let message = if self.nesting + self.operand + self.open > MAX_NESTING {
            format!(
                "this is nested more than {MAX_NESTING} levels deep; name some parts with `let`"
            )
        } else if self.chain > MAX_CHAIN {
            format!(
                "more than {MAX_CHAIN} operators or `else` arms in a row; split them into several statements"
            )
        } else {
            return Ok(());
        };
        Err(syn::Error::new(span, message))
    }
}

/// What the last token was.
#[derive(Clone, Copy, PartialEq)]
enum After {
    Operator,
    Operand,
    Braces,
    Else,
    Hash,
}

/// Walks the tokens inside one pair of brackets.
struct Scanner<'a> {
    tokens: Peekable<IntoIter>,
    /// The depth at which each statement or list item starts.
    outer: Depth,
    depth: Depth,
    after: After,
    /// In `type A = B;`, a type follows the `=`.
    in_alias: bool,
    /// Keywords such as `if` whose block has not come yet.
    awaiting_braces: usize,
    mistakes: &'a mut Mistakes,
}

impl<'a> Scanner<'a> {
    fn new(tokens: TokenStream, outer: Depth, mistakes: &'a mut Mistakes) -> Self {
        Self {
            tokens: tokens.into_iter().peekable(),
            outer,
            depth: outer,
            after: After::Operator,
            in_alias: false,
            awaiting_braces: 0,
            mistakes,
        }
    }

    fn scan(mut self) -> syn::Result<()> {
        while let Some(token) = self.tokens.next() {
            self.after = match &token {
                TokenTree::Group(group) => self.group(group)?,
                TokenTree::Literal(_) => After::Operand,
                TokenTree::Ident(ident) => self.word(&ident.to_string()),
                TokenTree::Punct(punct) => self.punct(punct),
            };
            self.depth.check(token.span())?;
        }
        Ok(())
    }

    fn follows_operand(&self) -> bool {
        matches!(self.after, After::Operand | After::Braces)
    }

    fn group(&mut self, group: &Group) -> syn::Result<After> {
        if self.after == After::Hash {
            check_attribute(group, self.mistakes);
        } else if self.after == After::Braces && group.delimiter() == Delimiter::None {
            self.depth = self.outer;
        }
        if group.delimiter() == Delimiter::Brace {
            self.open_braces();
        } else if self.follows_operand() {
            self.depth.operand += 1;
        }
        let inner = self.depth.inside_brackets();
        inner.check(group.span_open())?;
        Scanner::new(group.stream(), inner, self.mistakes).scan()?;
        if self.after == After::Hash {
            self.depth.operand = 0;
            return Ok(After::Operator);
        }
        Ok(match group.delimiter() {
            // An interpolated fragment may be a whole statement.
            Delimiter::Brace | Delimiter::None => After::Braces,
            Delimiter::Parenthesis | Delimiter::Bracket => After::Operand,
        })
    }

    /// Braces count as the level of the keyword that they belong to.
    fn open_braces(&mut self) {
        self.depth.operand = 0;
        self.depth.in_type = false;
        if self.awaiting_braces > 0 && self.depth.nesting > self.outer.nesting {
            self.awaiting_braces -= 1;
            self.depth.nesting -= 1;
        }
    }

    fn word(&mut self, word: &str) -> After {
        if self.after == After::Braces && !matches!(word, "else" | "as" | "in") {
            self.depth = self.outer;
        }
        match word {
            "else" => {
                self.depth.chain += 1;
                return After::Else;
            }
            "if" if self.after == After::Else => {}
            "if" | "match" | "while" | "for" => {
                self.depth.nesting += 1;
                self.awaiting_braces += 1;
            }
            "return" | "break" | "yield" | "become" | "box" => self.depth.nesting += 1,
            "as" | "type" | "impl" | "dyn" | "fn" | "struct" | "enum" | "trait" => {
                self.in_alias |= word == "type";
                self.depth.operand += 1;
                self.depth.in_type = true;
            }
            "mut" | "const" | "let" | "in" | "move" => {}
            _ => return After::Operand,
        }
        After::Operator
    }

    fn punct(&mut self, punct: &Punct) -> After {
        match self.take_pair(punct) {
            Some(pair) => self.pair(punct, pair),
            None => self.single(punct),
        }
        match punct.as_char() {
            '#' => After::Hash,
            '!' if self.after == After::Hash => After::Hash,
            _ => After::Operator,
        }
    }

    /// Takes the second character of `=>`, `::`, `->`, `..` or a comparison.
    fn take_pair(&mut self, first: &Punct) -> Option<Pair> {
        let pair = match (first.as_char(), self.joined_to(first)?) {
            ('=', '>') => Pair::Arm,
            (':', ':') => Pair::Path,
            ('-', '>') => Pair::ReturnType,
            ('.', '.') => Pair::Range,
            ('=' | '!' | '<' | '>', '=') if !self.depth.in_type => Pair::Comparison,
            _ => return None,
        };
        self.tokens.next();
        Some(pair)
    }

    fn pair(&mut self, first: &Punct, pair: Pair) {
        match pair {
            Pair::Arm => self.depth = self.outer,
            Pair::Path => {
                self.depth.operand += 1;
                self.depth.in_type |= is_any(self.tokens.peek(), &["<"]);
            }
            Pair::ReturnType => {
                self.depth.nesting += 1;
                self.depth.in_type = true;
            }
            Pair::Range => {
                self.skip_joined(first, '=');
                if self.follows_operand() { self.depth.link() } else { self.depth.nesting += 1 }
            }
            Pair::Comparison => self.depth.link(),
        }
    }

    fn single(&mut self, punct: &Punct) {
        let is_prefix = !self.follows_operand();
        let depth = &mut self.depth;
        match punct.as_char() {
            ';' => {
                *depth = self.outer;
                self.in_alias = false;
            }
            ',' => *depth = Depth { open: depth.open, in_type: depth.in_type, ..self.outer },
            '\'' if self.after == After::Braces => *depth = self.outer,
            '\'' | '#' => {}
            ':' => depth.in_type |= !is_any(self.tokens.peek(), &STATEMENT_WORDS),
            '=' => {
                depth.nesting += 1;
                depth.operand = 0;
                depth.in_type = self.in_alias;
            }
            '<' if depth.in_type || is_prefix => depth.open += 1,
            '>' if depth.in_type => depth.open = depth.open.saturating_sub(1).max(self.outer.open),
            '|' if is_prefix => depth.open += 1,
            '@' => depth.nesting += 1,
            '.' | '?' => depth.operand += 1,
            _ if is_prefix => depth.operand += 1,
            _ => self.binary_operator(punct),
        }
    }

    fn binary_operator(&mut self, punct: &Punct) {
        if matches!(punct.as_char(), '&' | '|' | '<' | '>') {
            self.skip_joined(punct, punct.as_char());
        }
        self.depth.in_type = false;
        self.depth.link();
    }

    /// The next character, if it is punctuation and no space follows `first`.
    fn joined_to(&mut self, first: &Punct) -> Option<char> {
        match self.tokens.peek() {
            Some(TokenTree::Punct(next)) if first.spacing() == Spacing::Joint => {
                Some(next.as_char())
            }
            _ => None,
        }
    }

    fn skip_joined(&mut self, first: &Punct, next: char) {
        if self.joined_to(first) == Some(next) {
            self.tokens.next();
        }
    }
}

/// Two characters that mean something other than the first does alone.
#[derive(Clone, Copy)]
enum Pair {
    Arm,
    Path,
    ReturnType,
    Range,
    Comparison,
}

fn is_any(token: Option<&TokenTree>, words: &[&str]) -> bool {
    let word = token.filter(|token| !matches!(token, TokenTree::Group(_)));
    word.is_some_and(|word| words.contains(&&*word.to_string()))
}

fn check_attribute(group: &Group, mistakes: &mut Mistakes) {
    if let Some(name) = group
        .stream()
        .into_iter()
        .next()
        .filter(|name| !HARMLESS_ATTRIBUTES.contains(&&*name.to_string()))
    {
        mistakes.at(
            &name,
            format!("the attribute `{name}` is not supported in a probabilistic program"),
        );
    }
}
