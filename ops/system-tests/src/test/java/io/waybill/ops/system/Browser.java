package io.waybill.ops.system;

import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.sun.security.auth.module.UnixSystem;
import io.waybill.ops.process.NodeProcess;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.openqa.selenium.By;
import org.openqa.selenium.OutputType;
import org.openqa.selenium.WebDriverException;
import org.openqa.selenium.chrome.ChromeDriver;
import org.openqa.selenium.chrome.ChromeDriverService;
import org.openqa.selenium.chrome.ChromeOptions;
import org.openqa.selenium.logging.LogEntry;
import org.openqa.selenium.logging.LogType;

/** Headless Chromium, from the PATH, with its own traffic to the outside switched off. */
public final class Browser implements AutoCloseable {
    private final ChromeDriver driver;

    public Browser() {
        ChromeOptions options = new ChromeOptions()
                .setBinary(onPath("chromium"))
                .addArguments(
                        "--headless",
                        "--disable-gpu",
                        "--disable-quic",
                        "--no-first-run",
                        "--disable-background-networking",
                        "--disable-component-update",
                        "--disable-sync",
                        "--window-size=1280,900",
                        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        options.setAcceptInsecureCerts(true);
        if (new UnixSystem().getUid() == 0) {
            options.addArguments("--no-sandbox");
        }
        driver = new ChromeDriver(
                new ChromeDriverService.Builder()
                        .usingDriverExecutable(onPath("chromedriver"))
                        .build(),
                options);
    }

    public Browser open(NodeProcess node, String page) {
        return open(node.url(), page);
    }

    public Browser open(URI node, String page) {
        return visit(node + "/#/" + page);
    }

    public Browser visit(String url) {
        driver.get(url);
        return this;
    }

    /** Waits until the page has all those texts. */
    public Browser shows(String... texts) {
        eventually(() -> assertThat(text()).contains(texts));
        return this;
    }

    public Browser lacks(String text) {
        eventually(() -> assertThat(text()).doesNotContain(text));
        return this;
    }

    public Browser click(String label) {
        await().ignoreExceptionsInstanceOf(WebDriverException.class)
                .atMost(Duration.ofMinutes(1))
                .untilAsserted(() -> driver.findElement(
                                By.xpath("(//*[self::a or self::button][text()='" + label + "'])[last()]"))
                        .click());
        return this;
    }

    /** Goes to whatever has the focus. */
    public Browser type(CharSequence... keys) {
        driver.switchTo().activeElement().sendKeys(keys);
        return this;
    }

    public Object evaluate(String expression) {
        return driver.executeScript("return " + expression);
    }

    /** Script errors and breaches of the content security policy, since the last call. */
    public List<String> complaints() {
        return driver.manage().logs().get(LogType.BROWSER).getAll().stream()
                .map(LogEntry::getMessage)
                .filter(message -> !message.contains("Failed to load resource"))
                .toList();
    }

    /** Holds the page to axe-core's rules, at a desk's width and at a phone's. Both are saved in {@code target/console}, for a person to look at. */
    public Browser inspect(String name) throws IOException {
        driver.executeCdpCommand(
                "Emulation.setDeviceMetricsOverride",
                Map.of("width", 360, "height", 740, "deviceScaleFactor", 1, "mobile", false));
        inspectAsItIs(name + "-phone");
        driver.executeCdpCommand("Emulation.clearDeviceMetricsOverride", Map.of());
        inspectAsItIs(name);
        return this;
    }

    /** Where the browser saves what it downloads from now on. */
    public Browser savingTo(Path folder) {
        driver.executeCdpCommand(
                "Browser.setDownloadBehavior", Map.of("behavior", "allow", "downloadPath", folder.toString()));
        return this;
    }

    private void inspectAsItIs(String name) throws IOException {
        Files.write(
                Files.createDirectories(Path.of("target/console")).resolve(name + ".png"),
                driver.getScreenshotAs(OutputType.BYTES));
        if (evaluate("window.axe === undefined").equals(true)) {
            driver.executeScript(Files.readString(Path.of("src/test/node/node_modules/axe-core/axe.min.js")));
        }
        assertThat(
                        evaluate(
                                "axe.run({preload: false}).then(found => found.violations.map(rule => rule.id + ': ' + rule.nodes[0].html + rule.nodes[0].failureSummary))"))
                .as(name)
                .isEqualTo(List.of());
        assertThat(evaluate("document.documentElement.scrollWidth <= innerWidth"))
                .as("%s fits the window", name)
                .isEqualTo(true);
    }

    @Override
    public void close() {
        driver.quit();
    }

    private String text() {
        return String.valueOf(evaluate("document.body.innerText"));
    }

    private static File onPath(String tool) {
        return Stream.of(System.getenv("PATH").split(File.pathSeparator, -1))
                .map(folder -> new File(folder, tool))
                .filter(File::canExecute)
                .findFirst()
                .orElseThrow(() -> new AssertionError(tool + " is not on the PATH"));
    }
}
