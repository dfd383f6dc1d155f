; The Windows installer. `cargo xtask package` defines VERSION, the archive's FOLDER and the OUTPUT.

Target amd64-unicode
!include MUI2.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Soundwake"

Name "Soundwake ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "$PROGRAMFILES64\Soundwake"
RequestExecutionLevel admin
ManifestDPIAware true
; A DAW that has the old plugin loaded makes it ask to retry, and it never goes on without the file.
AllowSkipFiles off

!define MUI_WELCOMEPAGE_TEXT "This installs Soundwake and Soundwake Monitor as VST3 and CLAP plugins, with the command and the app.$\r$\n$\r$\nClose your DAW before you go on."
!define MUI_FINISHPAGE_TEXT "Now let your DAW scan for new plugins."
!define MUI_FINISHPAGE_SHOWREADME "$INSTDIR\GUIDE.txt"
!define MUI_FINISHPAGE_SHOWREADME_TEXT "Show the one-page guide"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

Section
  SetShellVarContext all
  SetOutPath "$COMMONFILES64\VST3\Soundwake.vst3"
  File /r "${FOLDER}/Soundwake.vst3/*"
  SetOutPath "$COMMONFILES64\CLAP"
  File "${FOLDER}/Soundwake.clap"
  SetOutPath "$INSTDIR"
  File /r /x Soundwake.vst3 /x Soundwake.clap /x install.cmd "${FOLDER}/*"
  CreateShortcut "$SMPROGRAMS\Soundwake.lnk" "$INSTDIR\soundwake-app.exe"

  WriteUninstaller "$INSTDIR\uninstall.exe"
  WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayName "Soundwake"
  WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
  WriteRegStr HKLM "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
SectionEnd

; It removes what was installed by name, since the folder may hold the user's own files too.
Section Uninstall
  SetShellVarContext all
  RMDir /r /REBOOTOK "$COMMONFILES64\VST3\Soundwake.vst3"
  Delete /REBOOTOK "$COMMONFILES64\CLAP\Soundwake.clap"
  Delete "$SMPROGRAMS\Soundwake.lnk"
  RMDir /r "$INSTDIR\assets"
  RMDir /r "$INSTDIR\completions"
  RMDir /r "$INSTDIR\docs"
  Delete "$INSTDIR\hrtf\README.md"
  RMDir "$INSTDIR\hrtf"
  Delete "$INSTDIR\python\README.md"
  RMDir "$INSTDIR\python"
  Delete "$INSTDIR\CHANGELOG.md"
  Delete "$INSTDIR\CONTRIBUTING.md"
  Delete "$INSTDIR\GUIDE.txt"
  Delete "$INSTDIR\LICENSE-*"
  Delete "$INSTDIR\README.md"
  Delete /REBOOTOK "$INSTDIR\soundwake.exe"
  Delete /REBOOTOK "$INSTDIR\soundwake-app.exe"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  DeleteRegKey HKLM "${UNINSTALL_KEY}"
SectionEnd
