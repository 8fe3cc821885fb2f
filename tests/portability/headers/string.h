/* See math.h. */
#include <stddef.h>
void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t), *memchr(const void *, int, size_t);
