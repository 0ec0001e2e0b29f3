/* Start-up code for a Cortex-M, as the beginning of a port. With board.ld and example.c, it checks the test
   vectors, and reports through semihosting: to QEMU, or to a debugger. README.md has the commands. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
void initialise_monitor_handles(void);
int main(int argc, char **argv);

void reset(void)
{
    static char *arguments[] = {"example", NULL};
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88 |= 15u << 20; /* CPACR: switch the floating-point unit on */
    __asm__ volatile("dsb\n isb");
#endif
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    initialise_monitor_handles();
    const int status = main(1, arguments);
    fflush(stdout);
    _exit(status);
}

static void fault(void)
{
    _exit(3);
}

/* The stack, then the handlers of reset, NMI and hard fault. Your interrupts go after the first 16 entries. */
__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[15])(void);
} vectors = {stack_top, {reset, fault, fault}};
