# Copy this to .github/workflows/network.yml, and set the repository variable
# TESTBED_DEB_URL to where you keep the package that scripts/package builds.
name: network
on: [push, pull_request]
permissions:
  contents: read
env:
  RUN: wan # a built-in run, or the path of a run file in your repository
jobs:
  testbed:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - name: Install testbed
        env:
          URL: ${{ vars.TESTBED_DEB_URL }}
        run: |
          curl --fail --silent --show-error --location --output "$RUNNER_TEMP/testbed.deb" "${URL:?set the variable TESTBED_DEB_URL}"
          sudo dpkg --install "$RUNNER_TEMP/testbed.deb"
      - name: Play the run
        run: sudo --preserve-env=GITHUB_STEP_SUMMARY testbed run "$RUN" --shaper user --out testbed-results
      - name: Keep the report
        if: always()
        uses: actions/upload-artifact@v4
        with:
          name: testbed-report
          path: testbed-results
