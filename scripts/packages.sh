# Sourced by the other scripts: installs system packages.

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_install() {
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

install_lavapipe() {
    if command -v apt-get >/dev/null; then
        apt_install mesa-vulkan-drivers libvulkan1
    elif command -v dnf >/dev/null; then
        as_root dnf install -y mesa-vulkan-drivers vulkan-loader
    elif command -v pacman >/dev/null; then
        as_root pacman -S --needed --noconfirm vulkan-swrast vulkan-icd-loader
    else
        echo "Install a Vulkan driver with this system's package manager, then run this again." >&2
        return 1
    fi
}

# Exports LRQO_SWIFTSHADER, the manifest of SwiftShader: a second software driver, which Chromium ships.
find_swiftshader() {
    export LRQO_SWIFTSHADER=${LRQO_SWIFTSHADER:-/usr/lib/chromium/vk_swiftshader_icd.json}
    [ -f "$LRQO_SWIFTSHADER" ] || apt_install chromium-common libvulkan1
}
