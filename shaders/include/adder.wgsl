// A carry-save adder: adds two bits a lane to `sum` and returns the carries.
fn add_two(sum: ptr<function, Word>, a: Word, b: Word) -> Word {
    let either = a ^ b;
    let carry = (a & b) | (either & *sum);
    *sum ^= either;
    return carry;
}
