#include <R_ext/Rdynload.h>

void R_init_ocppe_extendr(DllInfo *dll);
void register_extendr_panic_hook(void);

/* R looks for this name; calling extendr's from here also keeps the linker from dropping it. */
void R_init_ocppe(DllInfo *dll) {
    /* A panic comes back as an R error, so Rust must not print it past R's console too. */
    register_extendr_panic_hook();
    R_init_ocppe_extendr(dll);
}
