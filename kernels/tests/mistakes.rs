//! Each file in `mistakes/` makes one mistake, and must be refused with the message beside it.

#[test]
fn each_mistake_fails_to_compile_with_its_message() {
    trybuild::TestCases::new().compile_fail("tests/mistakes/*.rs");
}
