/* A Vulkan driver that passes everything on to lavapipe, until the test says that the device is lost.
 *
 * A real driver reports the loss from whichever call comes next. `lose_device` chooses which calls those are.
 * Vulkan's handles are declared as plain pointers and integers, so that no header has to be installed.
 */
#include <dlfcn.h>
#include <stdint.h>
#include <string.h>

enum { SUBMITTING = 1, WAITING = 2, ASKING = 4, ALLOCATING = 8 };
enum { VK_ERROR_DEVICE_LOST = -4 };

typedef void (*Function)(void);
typedef Function (*Lookup)(void *handle, const char *name);

static volatile int failing;
static Lookup device_lookup;
static int (*queue_submit)(void *, uint32_t, const void *, uint64_t);
static int (*wait_semaphores)(void *, const void *, uint64_t);
static int (*semaphore_value)(void *, uint64_t, uint64_t *);
static int (*create_image)(void *, const void *, const void *, uint64_t *);

void lose_device(int calls) { failing = calls; }

static int submit_or_fail(void *queue, uint32_t count, const void *batches, uint64_t fence) {
    return failing & SUBMITTING ? VK_ERROR_DEVICE_LOST : queue_submit(queue, count, batches, fence);
}

static int wait_or_fail(void *device, const void *info, uint64_t timeout) {
    return failing & WAITING ? VK_ERROR_DEVICE_LOST : wait_semaphores(device, info, timeout);
}

static int ask_or_fail(void *device, uint64_t semaphore, uint64_t *value) {
    if (failing & ASKING) return VK_ERROR_DEVICE_LOST;
    int result = semaphore_value(device, semaphore, value);
    if (failing & WAITING) *value = 0; /* nothing seems done yet, so that the caller has to wait */
    return result;
}

static int create_or_fail(void *device, const void *info, const void *allocator, uint64_t *image) {
    return failing & ALLOCATING ? VK_ERROR_DEVICE_LOST : create_image(device, info, allocator, image);
}

static Function look_up_in_device(void *device, const char *name) {
    static const struct { const char *name; void *original; Function replacement; } hooks[] = {
        {"vkQueueSubmit", &queue_submit, (Function)submit_or_fail},
        {"vkWaitSemaphores", &wait_semaphores, (Function)wait_or_fail},
        {"vkGetSemaphoreCounterValue", &semaphore_value, (Function)ask_or_fail},
        {"vkCreateImage", &create_image, (Function)create_or_fail},
    };
    Function found = device_lookup(device, name);
    for (size_t i = 0; found && i < sizeof hooks / sizeof *hooks; i++) {
        if (strcmp(name, hooks[i].name) == 0) {
            memcpy(hooks[i].original, &found, sizeof found);
            return hooks[i].replacement;
        }
    }
    return found;
}

static void *from_lavapipe(const char *symbol) { return dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW), symbol); }

Function vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    Function found = ((Lookup)from_lavapipe("vk_icdGetInstanceProcAddr"))(instance, name);
    if (!found || strcmp(name, "vkGetDeviceProcAddr") != 0) return found;
    device_lookup = (Lookup)found;
    return (Function)look_up_in_device;
}

int vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    return ((int (*)(uint32_t *))from_lavapipe("vk_icdNegotiateLoaderICDInterfaceVersion"))(version);
}
