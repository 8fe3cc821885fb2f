/* An empty module, so that packaging tools build and find the library. Python calls the kernels through ctypes. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "kernels"};

/* setup.py names this function after the library. */
PyMODINIT_FUNC MODULE_INIT(void) { return PyModuleDef_Init(&definition); }
