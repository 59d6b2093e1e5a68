/* Start a Python on a script, and exchange bytes with it. Included by relay.c. */
#ifdef _WIN32
#include <windows.h>

typedef struct { HANDLE process, requests, replies; } Process;

static wchar_t *widened(const char *text) {
    const int length = MultiByteToWideChar(CP_UTF8, 0, text, -1, NULL, 0);
    wchar_t *wide = calloc(length + 1, sizeof *wide);
    if (wide) MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, length);
    return wide;
}

static FILE *open_text(const char *path) {
    wchar_t *wide = widened(path);
    FILE *file = wide ? _wfopen(wide, L"rb") : NULL;
    free(wide);
    return file;
}

static int chosen_python(char *path, int size) {
    const wchar_t *wide = _wgetenv(L"COSIM_PYTHON");
    return wide && *wide && WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, size, NULL, NULL);
}

static int start_process(Process *p, const char *python, const char *script) {
    SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
    STARTUPINFOW startup = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES};
    PROCESS_INFORMATION started;
    char line[2 * PATH_SIZE + 16];
    /* No Windows path holds a quote, and no shell reads this line. */
    if (strchr(python, '"') || strchr(script, '"')) return 0;
    snprintf(line, sizeof line, "\"%s\" -B \"%s\"", python, script);
    if (!CreatePipe(&startup.hStdInput, &p->requests, &inherited, 0)) return 0;
    if (!CreatePipe(&p->replies, &startup.hStdOutput, &inherited, 0)) {
        CloseHandle(startup.hStdInput);
        CloseHandle(p->requests);
        return 0;
    }
    SetHandleInformation(p->requests, HANDLE_FLAG_INHERIT, 0);
    SetHandleInformation(p->replies, HANDLE_FLAG_INHERIT, 0);
    startup.hStdError = GetStdHandle(STD_ERROR_HANDLE);
    wchar_t *command = widened(line);
    const int running = command && CreateProcessW(NULL, command, NULL, NULL, TRUE, CREATE_NO_WINDOW,
                                                  NULL, NULL, &startup, &started);
    free(command);
    CloseHandle(startup.hStdInput);
    CloseHandle(startup.hStdOutput);
    if (!running) {
        CloseHandle(p->requests);
        CloseHandle(p->replies);
        return 0;
    }
    CloseHandle(started.hThread);
    p->process = started.hProcess;
    return 1;
}

static long send_some(Process *p, const char *bytes, size_t size) {
    DWORD done;
    return WriteFile(p->requests, bytes, (DWORD)size, &done, NULL) ? (long)done : 0;
}

static long receive_some(Process *p, char *bytes, size_t size) {
    DWORD done;
    return ReadFile(p->replies, bytes, (DWORD)size, &done, NULL) ? (long)done : 0;
}

static void end_process(Process *p) {
    CloseHandle(p->requests);
    CloseHandle(p->replies);
    if (WaitForSingleObject(p->process, PATIENCE_MS) == WAIT_TIMEOUT) TerminateProcess(p->process, 1);
    CloseHandle(p->process);
}

#else
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#else
extern char **environ;
#endif

/* A socket pair, since writing to a broken pipe would kill the master. */
typedef struct { pid_t id; int socket; } Process;

static FILE *open_text(const char *path) { return fopen(path, "rb"); }

static int chosen_python(char *path, int size) {
    const char *chosen = getenv("COSIM_PYTHON");
    return chosen && *chosen && snprintf(path, size, "%s", chosen) > 0;
}

static int start_process(Process *p, const char *python, const char *script) {
    char *arguments[] = {(char *)python, "-B", (char *)script, NULL};
    posix_spawn_file_actions_t actions;
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) return 0;
    fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    fcntl(ends[1], F_SETFD, FD_CLOEXEC);
#ifdef SO_NOSIGPIPE
    setsockopt(ends[0], SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#endif
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    const int failed = posix_spawnp(&p->id, python, &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (failed) close(ends[0]);
    p->socket = ends[0];
    return !failed;
}

#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif

static long send_some(Process *p, const char *bytes, size_t size) {
    long done;
    while ((done = send(p->socket, bytes, size, MSG_NOSIGNAL)) < 0 && errno == EINTR) continue;
    return done;
}

static long receive_some(Process *p, char *bytes, size_t size) {
    long done;
    while ((done = recv(p->socket, bytes, size, 0)) < 0 && errno == EINTR) continue;
    return done;
}

static void end_process(Process *p) {
    shutdown(p->socket, SHUT_RDWR);
    close(p->socket);
    for (int waited = 0; !waitpid(p->id, NULL, WNOHANG); waited += 10) {
        if (waited == PATIENCE_MS) kill(p->id, SIGKILL);
        poll(NULL, 0, 10);
    }
}
#endif

static int send_all(Process *p, const void *data, size_t size) {
    for (long done; size; size -= done, data = (const char *)data + done)
        if ((done = send_some(p, data, size)) <= 0) return 0;
    return 1;
}

static int receive_all(Process *p, void *data, size_t size) {
    for (long done; size; size -= done, data = (char *)data + done)
        if ((done = receive_some(p, data, size)) <= 0) return 0;
    return 1;
}
