#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Coin {
    Heads,
    Tails,
}

#[pcfg::model]
fn toss() -> Coin {
    uniform([Coin::Heads, Coin::Tails])
}

fn main() {}
