//! What the generator makes of a header that has grown.

use super::regenerate;
use crate::toolchain::scratch;
use crate::{HEADER, read, repository};

fn module_after_adding(folder: &str, addition: &str) -> String {
    let header = scratch(folder).join("trs.h");
    std::fs::write(&header, format!("{HEADER}{addition}\n")).unwrap();
    regenerate(&read(&repository("bindings/fortran/trs.f90")), &header)
}

#[test]
fn a_new_constant_struct_and_plain_call_need_no_hand_written_line() {
    let module = module_after_adding(
        "fortran-plain",
        "#define TRS_NOVEL -42
         typedef struct trs_novel { int64_t novel_count; } trs_novel;
         trs_status trs_blend(struct trs_solver *solver, const double *from, double share, double *to);",
    );
    for line in [
        "integer, parameter :: TRS_NOVEL = -42",
        "type, bind(c) :: trs_novel",
        "integer(c_int64_t) :: novel_count",
        "integer(c_int32_t) function c_blend(solver, from, share, to) bind(c, name='trs_blend')",
        "real(c_double), intent(in) :: from(*)",
        "real(c_double), value :: share",
        "procedure :: blend",
        "real(c_double), intent(inout) :: to(:)",
        "status = ready(self, 'from', from)",
        "if (status == TRS_OK) status = ready(self, 'to', to)",
        "if (status == TRS_OK) status = c_blend(self%handle, from, share, to)",
    ] {
        assert!(module.lines().any(|written| written.trim() == line), "no line {line}");
    }
}

#[test]
#[should_panic(expected = "trs_blend needs a hand-written procedure")]
fn an_array_with_its_own_length_is_not_taken_for_a_vector() {
    module_after_adding("fortran-count", "trs_status trs_blend(struct trs_solver *solver, int64_t count, double *to);");
}

#[test]
#[should_panic(expected = "no Fortran type for int16_t")]
fn an_unknown_type_is_refused() {
    module_after_adding("fortran-type", "typedef struct trs_novel { int16_t small; } trs_novel;");
}
