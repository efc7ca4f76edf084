#include <dipol.h>

#include <cstdio>

int main()
{
    std::printf("%s %s\n", DIPOL_VERSION, dipol_version());
}
