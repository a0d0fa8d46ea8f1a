fn main() {
    let _ = pcfg::prob! {
        const BYTE: u8 = 129;
        [0; (BYTE << 1) as usize]
    };
}
