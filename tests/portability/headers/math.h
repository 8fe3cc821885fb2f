/* What the kernels use of it, for Clang in MSVC's mode on a machine without Microsoft's headers. */
#define INFINITY __builtin_inff()
double exp(double), floor(double), log(double), sqrt(double);
float copysignf(float, float), fabsf(float), sqrtf(float);
