#[derive(Clone)]
struct Cache(u32);

#[pcfg::model]
fn size() -> u32 {
    let mut cache = Cache(0);
    while flip(0.5) {
        cache.0 += 1;
    }
    cache.0
}

fn main() {}
