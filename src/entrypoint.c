/* R looks for this name; calling extendr's from here also keeps the linker from dropping it. */
#include <R_ext/Rdynload.h>

void R_init_ocppe_extendr(DllInfo *dll);

void R_init_ocppe(DllInfo *dll) {
    R_init_ocppe_extendr(dll);
}
