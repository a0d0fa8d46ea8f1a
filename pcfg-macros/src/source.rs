//! Positions and text of the user's tokens, for run-time messages and pictures.

use pcfg_ir::Site;
use proc_macro2::{Delimiter, Group, LineColumn, Span, TokenStream, TokenTree};

const MAX_TEXT: usize = 120;

/// The tokens on one line, spaced as they were written.
pub fn site(tokens: TokenStream) -> (Span, Site) {
    let mut writer = Writer::default();
    writer.write(tokens);
    let span = writer.first.unwrap_or_else(Span::call_site);
    let mut text = writer.text;
    if let Some((cut, _)) = text.char_indices().nth(MAX_TEXT) {
        text.replace_range(cut.., "…");
    }
    let start = span.start();
    let text = text.trim_end_matches(';').to_owned();
    (span, Site { line: start.line as u32, column: start.column as u32 + 1, text })
}

/// Takes a `$label:lifetime` out of its invisible brackets, in which syn does not find a label.
pub fn bare_labels(tokens: TokenStream) -> TokenStream {
    unwrapped(&tokens).unwrap_or(tokens)
}

/// `None` if nothing changes: a group that is rebuilt loses the spans of its single brackets.
fn unwrapped(tokens: &TokenStream) -> Option<TokenStream> {
    let (mut all, mut changed) = (Vec::new(), false);
    for token in tokens.clone() {
        let TokenTree::Group(group) = &token else {
            all.push(token);
            continue;
        };
        let inner = group.stream();
        if group.delimiter() == Delimiter::None
            && syn::parse2::<syn::Lifetime>(inner.clone()).is_ok()
        {
            all.extend(inner);
        } else if let Some(inner) = unwrapped(&inner) {
            let mut rebuilt = Group::new(group.delimiter(), inner);
            rebuilt.set_span(group.span());
            all.push(rebuilt.into());
        } else {
            all.push(token);
            continue;
        }
        changed = true;
    }
    changed.then(|| all.into_iter().collect())
}

#[derive(Default)]
struct Writer {
    text: String,
    first: Option<Span>,
    end: Option<LineColumn>,
}

impl Writer {
    fn write(&mut self, tokens: TokenStream) {
        for token in tokens {
            if self.text.len() > 4 * MAX_TEXT {
                return;
            }
            let TokenTree::Group(group) = &token else {
                self.word(&token.to_string(), token.span());
                continue;
            };
            let (open, close) = match group.delimiter() {
                Delimiter::Parenthesis => ("(", ")"),
                Delimiter::Bracket => ("[", "]"),
                Delimiter::Brace => ("{", "}"),
                Delimiter::None => {
                    self.write(group.stream());
                    continue;
                }
            };
            self.word(open, group.span_open());
            self.write(group.stream());
            self.word(close, group.span_close());
        }
    }

    fn word(&mut self, word: &str, span: Span) {
        self.first.get_or_insert(span);
        let tight = self.text.ends_with(['(', '[']) || matches!(word, ")" | "]" | "," | ";");
        if !tight && self.end.is_some_and(|end| end != span.start()) {
            self.text.push(' ');
        }
        self.text.push_str(word);
        self.end = Some(span.end());
    }
}
